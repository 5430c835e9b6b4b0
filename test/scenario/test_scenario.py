import random
from dataclasses import fields, replace

import pytest

from vehicle_coordination.scenario import model
from vehicle_coordination.scenario.bundle import bundled_scenarios
from vehicle_coordination.scenario.loading import load_scenario, load_site, load_vehicle
from vehicle_coordination.scenario.model import Body, Fault, FaultKind, Gps, ScenarioError

CARS = """\
format: 1
horizon: 100
margin: 0
order: [a, b]
vehicles:
- id: a
  position: -50
  speed: 36 km/h
  acceleration_limits: [-3, 2]
  zone: [0, 8]
- {id: b, position: -60, speed: 10, zone: [0, 8]}
"""

JUNCTION = """\
format: 1
duration: 2 min
routes:
- {id: east, points: [[-100, 0], [50, 0]], stop_line: 95, speed_limits: [[0, 18 km/h]]}
- {id: north, points: [[0, -100], [0, -100], [0, 50]], stop_line: 95}
vehicle_types:
  car: {desired_speed: 12, acceleration_limits: [-4, 2], gps: {bias: 0.1, latency: 0.2}}
  truck: {length: 12, width: 2.5, acceleration_limits: [-2, 1]}
traffic:
  flows:
  - {route: east, rate: 360 /h, type: car}
  - {route: east, rate: 1 /min, type: truck}
  arrivals:
  - {id: f.0, depart: 3, route: north, type: car, gps: {bias: 0.3}}
  - {id: f.1, depart: 9, route: north, type: truck, speed: 0}
"""


@pytest.fixture
def load(tmp_path):
    def read(content, *overrides):
        path = tmp_path / "case.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(path, overrides)

    return read


@pytest.mark.parametrize("name", bundled_scenarios())
def test_bundled_scenarios_load_by_name(name):
    assert load_scenario(name).name == name


def test_the_test_track_is_the_papers():
    scenario = load_scenario("test_track")
    assert scenario.lead_in == model.LeadIn(31.3, 7.3, True)
    assert (scenario.site.horizon, scenario.site.margin) == (200, None)
    assert [(car.position, car.speed * 3.6) for car in scenario.vehicles] == [(-200, 50)] * 3
    assert [car.gps.position_noise for car in scenario.vehicles] == [0.02, 0.05, 0.1]
    assert [car.gps.bad_fix_period for car in scenario.vehicles] == [None, None, 1]


@pytest.mark.parametrize(
    "saved",
    [
        CARS.encode("utf-8-sig"),
        CARS.encode("utf-16"),
        CARS.encode("utf-16-be"),
        CARS.encode("utf-32"),
        ("# Größe\n" + CARS).encode("cp1252"),
        CARS.replace("\n", "\r\n"),
        CARS.replace("\n", "\r"),
        CARS.replace(" ", "\u00a0"),
        CARS.replace("-50", "\u221250"),
        CARS.replace("-50", "-5e1"),
        CARS.replace("-50", "-050.0 m"),
        CARS.replace("36 km/h", "36KM/H"),
        CARS.replace("100", "1e2"),
        CARS.replace("id: a", "id: \u201ca\u201d"),
        CARS.replace("[a, b]", "a, b"),
        CARS.replace("zone: [0, 8]\n", "zone: &z [0, 8]\n").replace("[0, 8]}", "*z}"),
        CARS.replace("- id: a", "- &a\n  id: a").replace("zone: [0, 8]}", "<<: *a}"),
        f"---\n{CARS}radio:\nfaults:\nduration: null\n---\n",
        f"```yaml\n{CARS}```\n",
    ],
    ids=lambda _: "",
)
def test_files_as_people_save_them_read_like_the_clean_one(load, saved):
    assert load(saved) == load(CARS)


@pytest.mark.parametrize("name", ["1", "007", "1.10", "no", "1e3", "12:30", "車1", "سيارة"])
def test_ids_stay_as_typed(load, name):
    scenario = load(CARS.replace("id: a", f"id: {name}").replace("[a,", f"[{name},"))
    assert scenario.vehicles[0].id == scenario.policy.order[0] == name


def test_units(load):
    scenario = load(CARS, "vehicles.a.speed=25 mph", "radio={loss: 100 %, delay: 30ms}")
    assert scenario.vehicles[0].speed == pytest.approx(11.176)
    assert (scenario.radio.loss, scenario.radio.delay) == (1, 0.03)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon", "horizn", "line 2: horizn: unknown key; did you mean 'horizon'"),
        ("margin: 0", "margin: 0\nmargin: 1", "line 4: margin: is given twice .first on line 3"),
        ("-50", ".nan", r"line 7: vehicles\[0\].position: expected a length as a finite"),
        ("-50", "-1e999", "position: expected a length as a finite"),
        ("-50", "-50,5", "position: .* decimal point"),
        ("-50", "2", "position: must be before the zone"),
        ("36 km/h", "36 m", "speed: 'm' is not a unit of a speed; use one of m/s, km/h"),
        ("36 km/h", "true", "speed: expected a speed"),
        ("36 km/h", "-1", "speed: must be at least 0"),
        ("margin: 0", "margin:", "margin: expected a length, found nothing"),
        ("speed: 10,", "", r"vehicles\[1\].speed: is missing"),
        ("speed: 10,", "speed:10,", "put a space after the colon"),
        ("[-3, 2]", "[2, -3]", r"acceleration_limits: is reversed; .*\[-3, 2\]"),
        ("[-3, 2]", "[1, 2]", "acceleration_limits: must let the vehicle brake"),
        ("[-3, 2]", "[-3, 1,6]", "acceleration_limits: expected two values"),
        ("[a, b]", "[a]", "order: misses b"),
        ("[a, b]", "[a, b, a]", "order: names 'a' twice"),
        ("[a, b]", "[a, c]", "order: 'c' is no vehicle's id"),
        ("[a, b]", "fcsf", "order: .* did you mean 'fcfs'"),
        ("id: b", "id: a", "id: 'a' is used twice"),
        ("id: b", "id: coordinator", "id: 'coordinator' is the coordinator's name"),
        ("format: 1", "format: 2\nnew_key: 0", "format: this version reads format 1, not 2"),
        ("100", "10.5", "horizon: must be a whole number"),
        ("100", "5001", "horizon: .* limit of 5000"),
        ("  position", "\tposition", "line 7: not valid YAML .* spaces, not tabs"),
        ("margin: 0", "margin: 0\n---", "a second document"),
        ("margin: 0", "radio: {loss: 30}", "radio.loss: must be at most 1, not 30; .*`30 %`"),
        ("margin: 0", "faults: [{kind: stall}]", "either `time` or `position`"),
        ("margin: 0", "faults: [{kind: stall, time: 1, target: c}]", "target: 'c' is no vehicle"),
        ("margin: 0", "projection: utm 32", "line 3: projection: is no PROJ string"),
        ("margin: 0", "projection: EPSG:4326", "projection: does not give x and y in metres"),
        ("margin: 0", "projection: EPSG:2263", "projection: does not give x and y in metres"),
        ("margin: 0", "projection: EPSG:32632\norigin: [1, 2]", "origin: cannot stand beside"),
        ("margin: 0", "margin: &m [*m]", "has no &m before it"),
        (CARS, "", "is empty"),
        (CARS, "format: 1", "vehicles: there are none"),
        (CARS, "- 1", "expected keys with values"),
    ],
    ids=lambda _: "",
)
def test_bad_input_names_file_key_and_cure(load, old, new, message):
    with pytest.raises(ScenarioError, match=f"case.yaml.*{message}"):
        load(CARS.replace(old, new))


def test_an_id_in_windows_1252_is_read_with_a_word(load):
    scenario = load(
        CARS.replace("id: b", "id: ä").replace("b]", "ä]").replace("[b", "[ä").encode("cp1252")
    )
    assert scenario.vehicles[1].id == "ä"
    assert scenario.notes[0].endswith("was read as Windows-1252")


def test_the_horizon_must_reach_past_the_margin(load):
    # Car b covers 10 t + t^2 metres: 68 m in 4.64 s, and 75 m in 5 s.
    assert load(CARS, "horizon=47").site.horizon == 47
    with pytest.raises(ScenarioError, match=r"horizon: .*'b' needs 4.64 s.* at least 47"):
        load(CARS, "horizon=46")
    with pytest.raises(ScenarioError, match=r"needs 5.00 s"):
        load(CARS, "horizon=47", "margin=7")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"#" * 8_000_001, "limit of 8 MB"),
        (b"a: " + b"[" * 100_000, "limit of 16 levels"),
        (b"vehicles: [" + b"{}," * 501 + b"]", "the limit is 500"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "limit of 500,000 values",
        ),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda _: "",
)
def test_limits(load, content, message):
    with pytest.raises(ScenarioError, match=message):
        load(content)


def test_a_missing_scenario_suggests_a_bundled_one():
    with pytest.raises(ScenarioError, match="did you mean 'test_track'"):
        load_scenario("test-track")


def test_damaged_files_never_crash_the_reader(load):
    draw = random.Random(1)
    pieces = [*"[]{}:,-&*#'\"\n\t ~0", "<<: ", "1e400", "null", "? ", "\\ud800", "!!set "]
    refused = 0
    for _ in range(400):
        text = draw.choice([CARS, JUNCTION])
        at = draw.randrange(len(text))
        try:
            load(text[:at] + draw.choice(pieces) + text[at + draw.randrange(4) :])
        except ScenarioError as error:
            assert "case.yaml" in str(error)
            refused += 1
    assert 200 < refused < 400


def test_traffic(load):
    scenario = load(JUNCTION)
    car, truck = scenario.vehicles
    assert (car.depart, car.speed, car.gps) == (3, 12, Gps(bias=0.3, latency=0.2))
    assert (truck.speed, truck.body) == (0, Body(12, 2.5))
    assert [flow.rate for flow in scenario.flows] == pytest.approx([0.1, 1 / 60])
    assert len({flow.vehicle.id for flow in scenario.flows}) == 2
    assert scenario.duration == 120
    assert (scenario.site.largest_body, scenario.site.safety.leader_braking) == (Body(12, 2.5), 4)
    assert scenario.site.routes[0].speed_limits == ((0, 5),)
    assert scenario.site.routes[1].points == ((0, -100), (0, 50))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("duration=", "duration: is missing"),
        ("traffic.flows.0.rate=300", "rate: .* `300 /h`"),
        ("traffic.flows.0.route=eats", "did you mean 'east'"),
        ("traffic.flows.0.type=cra", "did you mean 'car'"),
        ("safety.leader_braking=3", "leader_braking: is 3, but a vehicle has 4"),
        ("largest_body.length=5", "length: is 5, but a vehicle has 12"),
        ("routes.east.stop_line=150", "stop_line: must be less than"),
        ("vehicles=[{id: v, position: -9, speed: 0, zone: [0, 8]}]", "route: is missing"),
        ("vehicles=[{id: v, position: -96, speed: 0, route: east}]", "must be on its route"),
        ("order=[f.0, f.1]", "write best or fcfs"),
        ("radio.los=1", "with --set: radio.los: unknown key"),
        ("radio.loss", "is not KEY=VALUE"),
        ("routes.west.stop_line=1", "routes has no entry 'west'"),
        ("duration.x=1", "duration is a single value"),
    ],
)
def test_bad_traffic_and_overrides(load, override, message):
    with pytest.raises(ScenarioError, match=message):
        load(JUNCTION, override)


def test_overrides_reach_entries_by_id_index_and_star(load):
    def speeds(*overrides):
        numbered = CARS.replace("id: a", "id: 1").replace("id: b", "id: x.y")
        return [each.speed for each in load(numbered, "order=best", *overrides).vehicles]

    assert speeds("vehicles.1.speed=7") == speeds("vehicles.0.speed=7") == [7, 10]
    assert speeds("vehicles[1].speed=7") == speeds("vehicles.x.y.speed=7") == [10, 7]
    assert speeds("vehicles.*.speed=7", "vehicles.1.speed=8") == [8, 7]


def test_an_override_does_not_leak_through_an_alias(load):
    shared = CARS.replace("zone: [0, 8]\n", "zone: &z [0, 8]\n").replace("[0, 8]}", "*z}")
    assert [car.zone for car in load(shared, "vehicles.a.zone.1=9").vehicles] == [(0, 9), (0, 8)]


def test_every_field_of_the_model_can_be_set(load, tmp_path):
    (tmp_path / "t.csv").write_text("time,delay,position_error,speed_error\n0,1,2,3\n1,1,2,3\n")
    scenario = load("""
        sampling_time: 0.2
        horizon: 150
        margin: 1
        origin: [57.78, 12.77]
        order: fcfs
        method: relaxation
        first_guess: plain
        solver: general
        updates: no
        priority: [a]
        coordination: false
        random_vehicles: [2, 3]
        random_faults: true
        safety: {position_error: 1, position_bias: 1, actuator_lag: 1, clock_offset: 1,
                 actuator_strength: 0.5, gps_outage: 1, leader_braking: 9, sensor_range: 50,
                 sensor_error: 1, sensor_speed_error: 1, sensor_delay: 1, sensor_dropout: 1,
                 sensor_field_of_view: 120 deg, grade: 1 %, standing_gap: 2}
        operator_delay: 9
        lead_in: {duration: 9, planning: 3, from_standstill: true}
        time_gap: 1 s
        radio: {loss: 1, delay: 1, jitter: 1, duplication: 1, profile: its_g5,
                burst_period: 9, burst_length: 1,
                trace: t.csv, trace_offset: 0.5}
        faults: [{kind: gps_shift, target: a, position: -9, duration: 2, size: 3}]
        vehicles:
        - {id: a, position: -50, speed: 5, desired_speed: 6, speed_weight: 2, zone: [0, 9],
           acceleration_weight: 2, acceleration_limits: [-1, 1], length: 5, width: 2, model_lag: 1,
           jerk_limit: 4 m/s^3, model: own, model_timeout: 2 s, max_speed: 7, stop_position: 90,
           priority: true,
           gps: {position_noise: 1, speed_noise: 1, bias: 1, latency: 1, bad_fix_period: 1,
                 bad_fix_size: [1, 1], trace: t.csv},
           plant: {actuator_lag: 1, engine_strength: 0.5, brake_strength: 0.5, clock_offset: 1,
                   grade: -5 %, engine_gain: 1.2, brake_gain: 80 %, dead_time: 200 ms},
           sensor: {gap_noise: 1, speed_noise: 1, delay: 1, dropout: 1, dropout_period: 1,
                    heading_noise: 2, size_noise: 10 cm}}
    """)
    (car,) = scenario.vehicles
    parts = [scenario, scenario.site, scenario.site.safety, scenario.policy, scenario.lead_in]
    parts += [scenario.radio, scenario.radio.trace, car, car.body, car.gps, car.plant, car.sensor]
    untouched = {f.name for p in parts for f in fields(p) if getattr(p, f.name) == f.default}
    # These need routes, and have tests of their own.
    traffic = {"routes", "route", "flows", "depart", "duration", "random_junction"}
    traffic |= {"roadside_sensor", "signals", "crosswalks", "cycle_routes", "automated_share"}
    traffic |= {"automated", "red_running", "people", "people_flows"}
    # A projection excludes an origin. The last two come from SUMO alone.
    assert untouched == {*traffic, "projection", "speed_limits", "next_stop"}
    assert scenario.faults == (Fault(FaultKind.GPS_SHIFT, "a", None, -9, 2, 3),)


def test_a_deployment_needs_no_vehicles_in_the_site_file(tmp_path):
    (tmp_path / "site.yaml").write_text(JUNCTION.partition("traffic:")[0] + "order: [v, w]")
    site, policy = load_site(tmp_path / "site.yaml")
    assert (site.largest_body, policy.order) == (Body(12, 2.5), ("v", "w"))
    path = tmp_path / "vehicle.yaml"
    path.write_text("format: 1\nid: v\nroute: east\nlength: 5\n")
    assert load_vehicle(path, site) == model.Vehicle("v", route="east", body=Body(5, 1.8))
    with pytest.raises(ScenarioError, match=r"vehicle.yaml, line 4: length: exceeds"):
        load_vehicle(path, replace(site, largest_body=Body()))
    with pytest.raises(ScenarioError, match="acceleration_limits: brakes harder"):
        load_vehicle(path, replace(site, safety=model.Safety(leader_braking=2)))
