"""Files as deployed nodes and a rehearsal read them."""

import pytest

from vehicle_coordination import ScenarioError, load_scenario
from vehicle_coordination.ros.rehearsal_plan import PLAN, plan_rehearsal
from vehicle_coordination.ros.settings import read_settings
from vehicle_coordination.scenario.deployment import load_run, notes_on_site, notes_on_vehicle
from vehicle_coordination.scenario.model import Policy, Site

ROUTES = load_scenario("test_track_routes").site


def test_a_run_needs_only_its_vehicles_and_takes_the_rest_from_the_site(tmp_path):
    (file := tmp_path / "run.yaml").write_text(
        "vehicles: [{id: a, route: west_east, position: -50, speed: 8}]\nupdates: no\n"
    )
    run = load_run(str(file), ["vehicles.a.speed=5"], ROUTES, Policy(order="fcfs"))
    assert (run.site, run.policy) == (ROUTES, Policy(order="fcfs", updates=False))
    assert (run.vehicles[0].speed, run.notes) == (5, ())


def test_what_a_run_does_not_use_is_noted():
    notes = load_run("test_track", ["radio.loss=0.5", "margin=1"], Site(), Policy()).notes
    assert [note.partition(": ")[2] for note in notes] == [
        "the deployed site holds for horizon, margin",
        "a run does not use radio, lead_in.duration, lead_in.from_standstill",
        "a run does not change a vehicle's own gps, acceleration_limits, zone",
    ]


def test_so_is_what_a_node_does_not_use(tmp_path):
    (file := tmp_path / "car.yaml").write_text("id: a\nzone: [0, 8]\nspeed: 5\nplant: {grade: 0.1}")
    assert notes_on_vehicle(str(file)) == [f"{file}: a deployed node does not use speed, plant"]
    assert notes_on_site("test_track")[0].endswith("does not use lead_in, vehicles")


@pytest.mark.parametrize(
    ("name", "changes", "site", "said"),
    [
        ("four_way", [], ROUTES, "traffic: cannot be used in a run"),
        ("test_track_routes", [], Site(), "routes: the deployed site has none"),
        ("test_track_routes", ["routes.0.stop_line=140"], ROUTES, "differ from the deployed"),
        ("test_track", ["coordination=false"], Site(), "only a simulation may switch it off"),
    ],
)
def test_a_scenario_that_is_no_run_of_this_site_is_refused(name, changes, site, said):
    with pytest.raises(ScenarioError, match=said):
        load_run(name, changes, site, Policy())


def test_a_rehearsal_takes_scenarios_and_values_in_turn():
    given = {"scenario": "test_track, test_track_two_cars", "vary": "order=best,fcfs,best"}
    plan = plan_rehearsal(read_settings(PLAN, given | {"runs": 4, "real": "car2"}))
    runs = [(len(run.scenario.vehicles), run.scenario.policy.order) for run in plan.runs]
    assert runs == [(3, "best"), (2, "fcfs"), (3, "best"), (2, "best")]
    assert plan.virtual == ["car1", "car3"]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"real": "car4"}, "real: 'car4' is no vehicle's id"),
        ({"vary": "order"}, "vary: expected KEY=V1,V2"),
        ({"vary": "vehicles.car1.speed=5,fast"}, "vehicles.car1.speed"),
        ({"scenario": "test_track_routes", "set": "vehicles.car3.position=-2"}, "would be faster"),
    ],
)
def test_a_rehearsal_is_checked_before_it_begins(given, said):
    with pytest.raises(ScenarioError, match=said):
        plan_rehearsal(read_settings(PLAN, given))
