"""`coordination import-sumo` takes the demand that SUMO drives, however it is written."""

import shutil
from collections import Counter
from pathlib import Path

import pytest
from maps.networks import call, driven, turns
from release_1.pinned import coordination

from vehicle_coordination import load_scenario

ONE = '<routes><trip id="a" depart="0" from="WC" to="CE"/></routes>'


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sumo") / "cases"
    shutil.copytree(Path(__file__).with_name("cases"), folder)
    call(folder, "netconvert", "-n", "x.nod.xml", "-e", "x.edg.xml", "-o", "x.net.xml")
    return folder


@pytest.fixture(autouse=True)
def inside(cases, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(cases, tmp_path / "my files"))


def imported(*words, source="x.net.xml", junction="C"):
    status, reply = coordination(
        "import-sumo", source, "--junction", junction, "--out", "out.yaml", *words
    )
    assert status == 0, reply
    return load_scenario("out.yaml"), "\n".join(reply["notes"])


def config(inputs, more=""):
    inputs = "".join(f'<{key}-files value="{value}"/>' for key, value in inputs.items())
    Path("run.sumocfg").write_text(
        f'<configuration><net-file value="x.net.xml"/>{inputs}{more}</configuration>'
    )
    return "run.sumocfg"


CARS, BUSES = "two_route_files/cars.rou.xml", "two_route_files/buses.rou.xml"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x.net.xml", ("--routes", CARS, "--routes", BUSES)),
        ("x.net.xml", ("--routes", f"{CARS}, {BUSES}")),
        ("two_route_files/run.sumocfg", ()),
    ],
)
def test_two_route_files(source, words):
    scenario, _ = imported(*words, source=source)
    assert Counter(vehicle.body.length for vehicle in scenario.vehicles) == {5: 10, 12: 1}


@pytest.mark.parametrize(("case", "total"), [("padded_edge", 3), ("route_distribution", 200)])
def test_the_turns_are_sumos(case, total):
    found = turns(imported("--routes", f"{case}/r.rou.xml")[0])
    assert len(found) == total
    assert found == driven(Path(), "x.net.xml", "C", "-r", f"{case}/r.rou.xml")


def test_depart_edge():
    assert turns(imported("--routes", "depart_edge/r.rou.xml")[0]) == {"a": ("WC", "CE")}


def test_nested_car_following():
    (vehicle,) = imported("--routes", "nested_car_following/r.rou.xml")[0].vehicles
    assert vehicle.acceleration_limits == (-2, 0.8)


def test_a_types_desired_top_speed():
    kind = '<routes><vType id="DEFAULT_VEHTYPE" desiredMaxSpeed="8"/>'
    Path("r.xml").write_text(ONE.replace("<routes>", kind))
    (vehicle,) = imported("--routes", "r.xml")[0].vehicles
    assert (vehicle.desired_speed, vehicle.speed) == (8, 8)


@pytest.mark.parametrize("how", ["beside", "listed", "configured"])
def test_default_type_in_additional(how):
    routes, types = (f"default_type_in_additional/{n}.xml" for n in ("r.rou", "types.add"))
    if how == "configured":
        scenario, _ = imported(source=config({"route": routes, "additional": types}))
    else:
        scenario, _ = imported("--routes", routes if how == "beside" else f"{routes},{types}")
    assert [vehicle.body.length for vehicle in scenario.vehicles] == [12]


def test_trips_on_a_grid_take_the_ways_that_sumo_finds_in_traffic():
    signals = "--default-junction-type", "traffic_light"
    call(Path(), "netgenerate", "--grid", "--grid.number", "3", *signals, "-o", "grid.net.xml")
    Path("r.xml").write_text(
        '<routes><flow id="f" from="A0B0" to="B2C2" end="600" period="5"/>'
        '<flow id="g" from="A1B1" to="C1C2" end="600" probability="0.1"/></routes>'
    )
    found = turns(imported("--routes", "r.xml", source="grid.net.xml", junction="B1")[0])
    assert found == driven(Path(), "grid.net.xml", "B1", "-r", "r.xml")


def test_a_configuration_brings_its_times_scale_and_rerouters_and_keeps_its_outputs():
    Path("r.xml").write_text(
        '<routes><flow id="f" from="WC" to="CE" end="400" period="10"/></routes>'
    )
    Path("a.xml").write_text(
        '<additional><inductionLoop id="l" lane="WC_0" pos="5" period="60" file="loop.xml"/>'
        '<rerouter id="r" edges="WC"><interval end="999"><destProbReroute id="CN"/></interval>'
        "</rerouter></additional>"
    )
    outputs = [Path(name) for name in ("loop.xml", "trips.xml", "run.log")]
    for file in outputs:
        file.write_text("mine")
    more = '<begin value="100"/><end value="200"/><scale value="2"/><remote-port value="1"/>'
    more += '<tripinfo-output value="trips.xml"/><log value="run.log"/>'
    scenario, notes = imported(source=config({"route": "r.xml", "additional": "a.xml"}, more))
    assert Counter(turns(scenario).values()) == {("WC", "CN"): 20}
    assert "begin 100 and end 200" in notes
    assert [file.read_text() for file in outputs] == ["mine"] * 3


def test_a_jam_at_the_signal_thins_out_and_slows_nobody():
    flow = '<flow id="f" from="WC" to="CE" end="300" period="0.5" departSpeed="max"/>'
    Path("r.xml").write_text(f"<routes>{flow}</routes>")
    scenario, notes = imported("--routes", "r.xml")
    assert [vehicle.depart for vehicle in scenario.vehicles] == [n / 2 for n in range(600)]
    assert {vehicle.speed for vehicle in scenario.vehicles} == {13.89}
    assert "that SUMO could not insert" in notes


def test_departures_out_of_order_are_kept_and_a_comma_may_be_part_of_a_name():
    trips = (f'<trip id="{time}" depart="{time}" from="WC" to="CE"/>' for time in (0, 500, 3))
    Path("a, b.xml").write_text(f"<routes>{''.join(trips)}</routes>")
    scenario, notes = imported("--routes", "a, b.xml")
    assert [vehicle.depart for vehicle in scenario.vehicles] == [0, 3, 500]
    assert "out of order" in notes


def test_routes_replace_those_of_a_configuration_and_one_without_any_gets_a_light_demand():
    assert len(imported("--routes", BUSES, source=config({"route": CARS}))[0].vehicles) == 1
    assert imported(source=config({}))[0].flows


def test_an_edited_scenario_is_kept_and_an_unedited_one_replaced():
    imported()
    assert "kept it" not in imported()[1]
    for number in (1, 2):
        edited = Path("out.yaml").read_text().replace("duration: 120", f"duration: {number}")
        Path("out.yaml").write_text(edited)
        scenario, notes = imported()
        assert scenario.duration == 120
        assert f"kept it as out.yaml.{number}.bak" in notes
        assert Path(f"out.yaml.{number}.bak").read_text() == edited


@pytest.mark.parametrize(
    ("inputs", "out", "cause"),
    [
        ({"route": "gone.xml"}, "o.yaml", "gone.xml: cannot be read"),
        ({"route": "one.xml"}, "one.xml", "one.xml: is an input"),
        ({"no-such": "one.xml"}, "o.yaml", "run.sumocfg: SUMO: No option with the name"),
    ],
)
def test_a_bad_configuration_is_named(inputs, out, cause):
    Path("one.xml").write_text(ONE)
    status, reply = coordination("import-sumo", config(inputs), "--junction", "C", "--out", out)
    assert (status, Path("one.xml").read_text()) == (2, ONE)
    assert cause in reply["error"]
