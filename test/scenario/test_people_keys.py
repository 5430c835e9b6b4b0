"""The keys of people and signals, good and bad."""

import pytest

import vehicle_coordination as vc
from vehicle_coordination.scenario.model import RoadsideSensor, Signals, UserKind
from vehicle_coordination.simulator.randomise import randomise

STREET = """\
routes:
- {id: road, points: [[-70, 0], [30, 0]], stop_line: 66}
crosswalks:
- {id: zebra, points: [[0, -2], [0, 2]]}
cycle_routes:
- {id: lane, points: [[-70, -3], [30, -3]], stop_line: 66}
vehicles:
- {id: a, route: road, position: -30, speed: 5}
- {id: b, route: road, position: -55, speed: 5}
"""
DRIVER = "vehicles[0].automated=false"
WALKERS = "traffic.pedestrians=[{crosswalk: zebra, %s}]"


@pytest.fixture
def load(tmp_path):
    def read(*overrides, text=STREET):
        (path := tmp_path / "street.yaml").write_text(text)
        return vc.load_scenario(path, overrides)

    return read


@pytest.mark.parametrize("key", [DRIVER, "automated_share=99 %", WALKERS % "depart: 0"])
def test_any_person_brings_signals_and_a_roadside_sensor(load, key):
    assert (load().site.signals, load().site.roadside_sensor) == (None, None)
    assert (load(key).site.signals, load(key).site.roadside_sensor) == (Signals(), RoadsideSensor())
    assert load(key, "roadside_sensor=false").site.roadside_sensor is None


def test_cyclists_and_pedestrians_get_their_keys_and_ids_that_are_free(load):
    scenario = load(
        "duration=60",
        "traffic.cyclists=[{route: lane, rate: 60 /h}, {route: road, depart: 3, id: cyclist1}]",
        "traffic.pedestrians=[{crosswalk: zebra, depart: 1, desired_speed: 1.8 km/h, "
        "backwards: yes}, {crosswalk: zebra, depart: 2 min}]",
    )
    (flow,), (cyclist, walker) = scenario.people_flows, randomise(scenario, 0).people[:2]
    assert (flow.person.id, flow.person.way, flow.rate) == ("cyclist2", "lane", 1 / 60)
    assert (cyclist.id, cyclist.kind, cyclist.depart) == ("cyclist1", UserKind.CYCLIST, 3)
    assert (walker.desired_speed, walker.backwards) == (pytest.approx(0.5), True)
    assert "pedestrian2" not in {each.id for each in randomise(scenario, 0).people}
    assert "left out 1 of the cyclists and pedestrians" in scenario.notes[0]


@pytest.mark.parametrize("order", ["[a, b]", "[b]"])
def test_an_order_may_name_a_driver_or_not_and_only_the_others_are_planned(load, order):
    scenario = load(DRIVER, "vehicles[0].red_running=1 s", f"order={order}", "priority=[a]")
    drawn = randomise(scenario, 0)
    assert drawn.policy.order == vc.solve(scenario).plan.order == ("b",)
    assert [(each.id, each.position, each.red_running) for each in drawn.people] == [("a", -30, 1)]


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        (["automated_share=50"], "automated_share"),
        (["vehicles[0].automated=half"], "automated"),
        (["vehicles[0].red_running=-1"], "red_running"),
        (["signals.amber=0"], "signals.amber"),
        (["signals.least_gren=5"], "did you mean 'least_green'"),
        ([DRIVER, "signals=false"], "people need signals"),
        (["crosswalks[0].points=[[0, 0]]"], "give its two ends"),
        (["crosswalks[0].points=[[0, 0], [0, 0]]"], "are 0.0 m apart"),
        (["crosswalks[0].id=road"], "'road' is used twice"),
        (["cycle_routes[0].id=road"], "'road' is used twice"),
        ([WALKERS % "id: x"], "give either `rate`"),
        ([WALKERS % "rate: 60 /h"], "duration: is missing"),
        ([WALKERS % "depart: 0, id: a"], "'a' is used twice"),
        ([WALKERS % "depart: 0, desired_speed: 0"], "desired_speed"),
        ([WALKERS % "depart: 0, red_running: -1"], "red_running"),
        (["traffic.pedestrians=[{crosswalk: zebr, depart: 0}]"], "did you mean 'zebra'"),
        (["traffic.cyclists=[{route: zebra, depart: 0}]"], "'zebra' is no route"),
        ([DRIVER, "faults=[{kind: crash, target: a, time: 0}]"], "only a stall can strike"),
        (["faults=[{kind: sensor_outage, target: a, time: 0}]"], "strikes only the coordinator"),
        (["faults=[{kind: sensor_outage, position: 0}]"], "has no position"),
    ],
)
def test_bad_keys_are_refused_with_their_cause(load, overrides, complaint):
    with pytest.raises(vc.ScenarioError, match=complaint):
        load(*overrides)


def test_a_shared_zone_has_no_people(load):
    with pytest.raises(vc.ScenarioError, match=r"street\.yaml.*need `routes`"):
        load(
            text="automated_share: 0.5\nvehicles: [{id: a, position: -30, speed: 9, zone: [0, 8]}]"
        )


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("crosswalks[0].points=[[-9, -2], [-9, 2]]", "crosswalks: 'zebra' begins .* before the"),
        ("vehicles[0].speed=20", "vehicles: .* the driver of 'a' could not stop for the red"),
    ],
)
def test_what_shows_only_on_the_road_also_names_the_file(load, override, complaint):
    with pytest.raises(vc.ScenarioError, match=rf"street\.yaml: {complaint}"):
        vc.Simulation(load(DRIVER, override))
