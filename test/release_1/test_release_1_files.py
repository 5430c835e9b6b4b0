"""Files of release 1 open whole. A NAME.loaded.json holds all that release 1 read from NAME."""

import pytest
from release_1.pinned import STORED, assert_holds, coordination, read_json, read_truth

import vehicle_coordination as vc
from ros.harness import ROOT
from vehicle_coordination.coordinator.state_file import read_state
from vehicle_coordination.recording.reader import read_run
from vehicle_coordination.scenario.loading import load_site, load_vehicle

KINDS = "shared_zone", "routes"
SCENARIOS = *KINDS, "pair", "crossing", "arrivals", "random", "imported"
RECORDINGS = {
    "shared_zone_simulated": ROOT / "test" / "stored" / "recording_1_simulated.mcap",
    "shared_zone_roadside": ROOT / "test" / "stored" / "recording_1_roadside.mcap",
    "routes_simulated": STORED / "recordings" / "routes_simulated.mcap",
    "routes_roadside": STORED / "recordings" / "routes_roadside.mcap",
    "routes_vehicle": STORED / "recordings" / "routes_vehicle.mcap",
}


def loaded(folder, name):
    return read_json(STORED / folder / f"{name}.loaded.json")


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_opens(name):
    scenario = vc.load_scenario(STORED / "scenarios" / f"{name}.yaml")
    assert_holds(scenario, loaded("scenarios", name))


@pytest.mark.parametrize("kind", KINDS)
def test_a_site_and_its_vehicle_open(kind):
    site, policy = load_site(STORED / "deployment" / f"{kind}_site.yaml")
    vehicle = load_vehicle(STORED / "deployment" / f"{kind}_vehicle.yaml", site)
    assert_holds({"site": site, "policy": policy}, loaded("deployment", f"{kind}_site"))
    assert_holds(vehicle, loaded("deployment", f"{kind}_vehicle"))


@pytest.mark.parametrize("kind", KINDS)
def test_the_coordinators_state_opens(kind):
    site, _ = load_site(STORED / "deployment" / f"{kind}_site.yaml")
    file = STORED / "state" / f"{kind}.json"
    state, then = read_state(file, site), read_json(file)
    assert state.last_number == then["last_number"]
    for today, entries, key in (
        (state.bookings, then["bookings"], "number"),
        (state.blockers, then["blockers"], "vehicle"),
    ):
        assert set(today) == {entry[key] for entry in entries}
        for entry in entries:
            entry["body"] = {"length": entry.pop("length"), "width": entry.pop("width")}
            entry.get("passage", {}).pop("period", None)  # The site keeps it.
            assert_holds(today[entry.pop(key)], entry)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_opens_with_its_site_samples_plans_and_events(name):
    assert_holds(read_run(RECORDINGS[name]), loaded("recordings", name), tolerance=1e-5)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_gives_the_same_results(name, tmp_path):
    then = STORED / "results" / name
    status, summary = coordination("report", RECORDINGS[name], "--out", tmp_path)
    assert status == 0
    assert read_json(tmp_path / "summary.json") == summary
    assert_holds(summary, read_json(then / "summary.json"), tolerance=1e-3)
    assert (tmp_path / "report.html").exists()
    if name.endswith("simulated"):
        today = read_truth(tmp_path / "truth.csv")
        assert_holds(today, read_truth(then / "truth.csv"), tolerance=1e-3)
    else:
        assert not (tmp_path / "truth.csv").exists()
