import gzip
import sys
from collections import Counter

import numpy as np
import pytest
from maps.importing import paths, place
from maps.networks import BRAUNSCHWEIG, build, driven, turns

from vehicle_coordination import simulate, summary
from vehicle_coordination.maps.sumo_import import import_sumo
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.road.overlap import OverlapKind
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Body, ScenarioError


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return build(tmp_path_factory.mktemp("net"))


@pytest.fixture
def load(net, tmp_path):
    def run(demand=None, net=net):
        routes = []
        if demand is not None:
            routes = [tmp_path / "demand.rou.xml"]
            routes[0].write_text(f"<routes>{demand}</routes>", encoding="utf-8")
        notes = import_sumo(net, "C", routes, tmp_path / "out.yaml")
        return load_scenario(tmp_path / "out.yaml"), "\n".join(notes)

    return run


def trip(name="t", depart=0, way='from="Ww" to="CE"', more=""):
    return f'<trip id="{name}" depart="{depart}" {way} {more}/>'


def entries(site):
    return [junction_of(site).zone(route.id, site.largest_body)[0] for route in site.routes]


def test_without_routes_every_turn_gets_a_light_demand(load):
    scenario, notes = load()
    assert (
        len({(flow.vehicle.route[:2], flow.vehicle.route[-4:-2]) for flow in scenario.flows}) == 12
    )
    assert sum(flow.rate for flow in scenario.flows) * 3600 == pytest.approx(600, rel=0.01)
    assert scenario.duration == 120
    assert "pedestrians, bicycles" in notes


def test_short_approaches_are_followed_upstream_or_extended(load):
    scenario, notes = load()
    assert all(85 <= route.stop_line <= 135 for route in scenario.site.routes)
    west = [route for route in scenario.site.routes if route.id.startswith("wC")]
    assert {route.id[:4] for route in west} == {"wC_0", "wC_1"}
    assert len({route.points[0] for route in west}) == 1
    assert "Approach SC_0 is extended beyond the map by 75 m" in notes
    assert "Approach wC" not in notes


@pytest.mark.parametrize(
    "options",
    [(), ("--no-internal-links",), ("--junctions.limit-turn-speed", "-1"), ("--lefthand",)],
)
def test_turns_are_smooth_and_slow_however_the_network_was_built(load, tmp_path, options):
    site = load(net=build(tmp_path, *options))[0].site
    assert min(entries(site)) > -3
    path = junction_of(site).path("NC_0_to_Cw_0")
    positions = np.arange(path.start, path.end, 0.5)
    headings = np.unwrap(path.pose(positions, 2.0)[2])
    assert np.abs(np.diff(headings)).max() < 0.25
    assert headings[0] - headings[-1] == pytest.approx(np.pi / 2, abs=0.05)
    assert 3 < path.speed_limit(positions).min() < 9
    assert path.speed_limit(positions[[0, -1]]) == pytest.approx(13.89)


@pytest.mark.parametrize("width", [2.4, 2.75])
def test_lanes_too_narrow_for_the_vehicles_stay_where_they_are(load, tmp_path, width):
    narrow = build(tmp_path, attributes=f'width="{width}"')
    ways = ['from="Ww" to="CE"', 'from="Ww" to="CE"', 'from="EC" to="wW"']
    buses = [trip(n, 0, way, 'type="b"') for n, way in enumerate(ways)]
    scenario, _ = load('<vType id="b" vClass="bus"/>' + "".join(buses), narrow)
    sides = sorted(place(path, -1).imag for path in paths(scenario).values())
    assert sides == pytest.approx(np.array([-1.5, -0.5, 0.5]) * width, abs=0.02)
    result = summary(simulate(scenario))
    assert (result["vehicles_completed"], result["conflicts"]) == (3, 0)


def test_lanes_in_which_only_the_padding_touches_are_one_arm(load, tmp_path):
    nodes = {"C": (0, 0), "W": (-200, -12), "w": (-50, 0), "E": (200, 0), "S": (0, -200)}
    edges = {"Ww": 2, "wC": 2, "CE": 2, "SC": 1}
    narrow = build(tmp_path, nodes=nodes, edges=edges, attributes='width="2.8"')
    buses = [trip(n, 0, more=f'type="b" departLane="{n}"') for n in (0, 1)]
    scenario, notes = load('<vType id="b" vClass="bus"/>' + "".join(buses), narrow)
    assert [route.arm for route in scenario.site.routes] == ["wC_0", "wC_0"]
    assert entries(scenario.site) == [0, 0]
    assert "one `arm`" in notes
    result = summary(simulate(scenario))
    assert (result["vehicles_completed"], result["conflicts"]) == (2, 0)


def test_approaches_that_share_a_road_further_up_start_together(load, tmp_path):
    nodes = {
        "C": (0, 0),
        "E": (99, 0),
        "a": (-30, 9),
        "b": (-30, -9),
        "w": (-60, 0),
        "W": (-300, 0),
    }
    edges = dict.fromkeys(["Ww", "wa", "wb", "aC", "bC", "CE"], 1)
    scenario, notes = load(net=build(tmp_path, nodes=nodes, edges=edges))
    assert min(entries(scenario.site)) > -5
    assert len({route.points[0] for route in scenario.site.routes}) == 1
    assert "is extended" not in notes


def test_trips_keep_their_times_speeds_and_ids(load):
    scenario, _ = load(
        trip("車:#1[x]", 3600, more='departSpeed="27" speedFactor="2"')
        + trip("007", "1:00:10", more='departSpeed="5.5" speedFactor="0.5"')
    )
    assert [(v.id, v.depart, v.speed) for v in scenario.vehicles] == [
        ("車:#1[x]", 0, 13.89),
        ("007", 10, 5.5),
    ]
    assert [v.desired_speed for v in scenario.vehicles] == pytest.approx([13.89, 6.95], abs=0.011)
    assert scenario.duration > 10


def test_trips_are_spread_over_lanes_unless_they_name_one(load):
    free = "".join(trip(n, n) for n in range(6))
    assert sorted(Counter(v.route for v in load(free)[0].vehicles).values()) == [3, 3]
    bound = "".join(trip(n, n, 'from="wC" to="CE"', 'departLane="1"') for n in range(6))
    assert {v.route for v in load(bound)[0].vehicles} == {"wC_1_to_CE_1"}


@pytest.mark.parametrize(
    ("timing", "departs"),
    [
        ('begin="5" end="35" period="10"', [0, 10, 20]),
        ('begin="0" end="60" vehsPerHour="120"', [0, 30]),
        ('begin="0" end="60" number="3"', [0, 20, 40]),
        ('period="4" number="2"', [0, 4]),
        ('period="30000"', [0, 30000, 60000]),
    ],
)
def test_regular_flows(load, timing, departs):
    scenario, _ = load(f'<route id="r" edges="NC CS"/><flow id="f" route="r" {timing}/>')
    assert [vehicle.depart for vehicle in scenario.vehicles] == departs


@pytest.mark.parametrize("timing", ['probability="0.2"', 'period="exp(0.2)"'])
def test_random_flows_and_distributions(load, timing):
    demand = f"""
        <vTypeDistribution id="mix">
          <vType id="small" length="3" probability="3"/><vType id="big" vClass="truck"/>
        </vTypeDistribution>
        <routeDistribution id="r">
          <route edges="NC CS" probability="1"/><route edges="SC CN" probability="0"/>
        </routeDistribution>
        <interval begin="0" end="1500"><flow id="f" type="mix" route="r" {timing}/></interval>"""
    vehicles = load(demand)[0].vehicles
    assert len(vehicles) == pytest.approx(300, abs=55)
    assert np.mean([v.body.length == 3 for v in vehicles]) == pytest.approx(0.75, abs=0.08)
    assert {vehicle.route for vehicle in vehicles} == {"NC_0_to_CS_0"}
    assert load(demand)[0].vehicles == vehicles


def test_types_come_from_the_file_from_beside_it_or_from_their_name(load, tmp_path):
    (tmp_path / "broken.add.xml").write_text("<additional>")
    (tmp_path / "z.add.xml").write_text('<additional><vType id="b" vClass="bus"/></additional>')
    own = '<vType id="a" length="4" width="1.6" accel="1.5" decel="9" maxSpeed="10"/>'
    trips = [trip(n, n, more=f'type="{name}"') for n, name in enumerate(["a", "b", "veh_truck"])]
    scenario, notes = load(own + "".join(trips))
    assert [v.body for v in scenario.vehicles] == [Body(4, 1.6), Body(12, 2.5), Body(7.1, 2.4)]
    assert scenario.vehicles[0].acceleration_limits == (-4.5, 1.5)
    assert scenario.vehicles[0].desired_speed == 10
    assert "z.add.xml" in notes
    assert "'veh_truck' is not defined: assumed SUMO's default truck" in notes


def test_what_is_left_out_is_counted(load):
    scenario, notes = load(
        '<vehicle id="v" depart="0"><route edges="NC CS"/></vehicle>'
        '<person id="p" depart="0"><walk edges="NC"/></person>'
        '<vehicle id="cab" depart="triggered"><route edges="NC CS"/></vehicle>'
        + trip("bike", more='type="DEFAULT_BIKETYPE"')
        + trip("short", way='from="Ww" to="wC"')
    )
    assert [vehicle.id for vehicle in scenario.vehicles] == ["v"]
    for text in (
        "pedestrians: 1",
        "class bicycle: 1",
        "do not cross the junction: 1",
        "trigger: 1",
    ):
        assert text in notes


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        ("<trip", "not well-formed XML"),
        ("", "no motor vehicle in it crosses junction 'C'"),
        (trip(depart="soon"), "Invalid departure time for vehicle 't'"),
        (trip("a b"), "Invalid trip id 'a b'"),
        (trip(way='from="Ww" to="XX"'), "edge 'XX' within the route for trip 't' is not known"),
        (trip() + trip(), "id 't' already exists"),
        ('<vehicle id="v" depart="0" route="r"/>', "route 'r' for vehicle 'v' is not known"),
        ('<flow id="f" from="Ww" to="CE" end="9"/>', "'number' is needed in flow 'f'"),
        ('<vType id="a" length="-1"/>' + trip(more='type="a"'), "length must be greater"),
    ],
)
def test_bad_demand_is_refused_and_the_old_file_kept(load, tmp_path, demand, cause):
    (tmp_path / "out.yaml").write_text("kept")
    with pytest.raises(ScenarioError, match=rf"demand\.rou\.xml: .*{cause}"):
        load(demand)
    assert (tmp_path / "out.yaml").read_text() == "kept"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        (b"", "not well-formed"),
        (b"<routes/>", "not a SUMO network"),
        (b'<net version="1.20"><edge/></net>', "not a complete SUMO network"),
        (gzip.compress(b"<net></net>")[:-12], "damaged gzip"),
    ],
    ids=["missing", "empty", "routes", "incomplete", "truncated"],
)
def test_bad_networks_are_refused(load, tmp_path, content, cause):
    if content is not None:
        (tmp_path / "bad.xml").write_bytes(content)
    with pytest.raises(ScenarioError, match=rf"bad\.xml: .*{cause}"):
        load(net=tmp_path / "bad.xml")


def test_an_unknown_junction_lists_the_candidates(net, tmp_path):
    with pytest.raises(ScenarioError, match=r"no junction 'Q'.*arms: C$"):
        import_sumo(net, "Q", [], tmp_path / "out.yaml")


def test_the_network_is_never_overwritten(net):
    with pytest.raises(ScenarioError, match="is an input"):
        import_sumo(net, "C", [], net)


def test_without_sumolib_the_error_names_the_extra(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "sumolib", None)
    with pytest.raises(ScenarioError, match=r"no sumolib.*pip install '.\[sumo\]'"):
        load()


@pytest.mark.long
def test_braunschweig_has_the_vehicles_and_turns_that_sumo_drives(tmp_path):
    net, trips = BRAUNSCHWEIG / "fokr_bs.net.xml.gz", BRAUNSCHWEIG / "15_16_veh.trips.xml.gz"
    import_sumo(net, "38", [trips], tmp_path / "out.yaml")
    scenario = load_scenario(tmp_path / "out.yaml")
    plan = f"{BRAUNSCHWEIG / 'vtypes_default.add.xml'},{BRAUNSCHWEIG / 'signalPlan.add.xml'}"
    options = "-r", trips, "-a", plan, "--insertion-checks", "collision leaderGap followerGap"
    assert turns(scenario) == driven(tmp_path, net, "38", *options)
    site, body = scenario.site, scenario.site.largest_body
    assert Counter(v.body.length for v in scenario.vehicles) == {5: 2151, 2.2: 85, 7.1: 46, 6.5: 43}
    assert min(entries(site)) > -5
    for first in site.routes:
        assert all(limit == 13.89 for position, limit in first.speed_limits if position < 0)
        for second in site.routes:
            overlaps = junction_of(site).overlaps(first.id, body, second.id, body)
            kinds = [each.kind for each in overlaps]
            # Lorries keep in single file also in neighbouring lanes, where those are narrow.
            same_road = first.id.partition("_")[0] == second.id.partition("_")[0]
            assert (first.points[0] == second.points[0]) <= (OverlapKind.LANE in kinds) <= same_road
            same_exit = first.id.partition("_to_")[2] == second.id.partition("_to_")[2]
            if OverlapKind.LANE not in kinds:
                merges = [each for each in overlaps if each.kind is OverlapKind.MERGE]
                assert any(each.to_the_end for each in merges) == same_exit
