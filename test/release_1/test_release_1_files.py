"""Files of release 1 open whole. A NAME.loaded.json holds all that release 1 read from NAME."""

import pytest
from promises import (
    assert_deployment_opens,
    assert_recording_opens,
    assert_same_report,
    assert_state_opens,
    loaded,
)
from release_1.pinned import STORED, assert_holds

import vehicle_coordination as vc
from ros.harness import ROOT

KINDS = "shared_zone", "routes"
SCENARIOS = *KINDS, "pair", "crossing", "arrivals", "random", "imported"
RECORDINGS = {
    "shared_zone_simulated": ROOT / "test" / "stored" / "recording_1_simulated.mcap",
    "shared_zone_roadside": ROOT / "test" / "stored" / "recording_1_roadside.mcap",
    "routes_simulated": STORED / "recordings" / "routes_simulated.mcap",
    "routes_roadside": STORED / "recordings" / "routes_roadside.mcap",
    "routes_vehicle": STORED / "recordings" / "routes_vehicle.mcap",
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_opens(name):
    file = STORED / "scenarios" / f"{name}.yaml"
    assert_holds(vc.load_scenario(file), loaded(file))


@pytest.mark.parametrize("kind", KINDS)
def test_a_site_and_its_vehicle_open(kind):
    folder = STORED / "deployment"
    assert_deployment_opens(folder / f"{kind}_site.yaml", folder / f"{kind}_vehicle.yaml")


@pytest.mark.parametrize("kind", KINDS)
def test_the_coordinators_state_opens(kind):
    site = STORED / "deployment" / f"{kind}_site.yaml"
    assert_state_opens(STORED / "state" / f"{kind}.json", site)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_opens_with_its_site_samples_plans_and_events(name):
    assert_recording_opens(RECORDINGS[name], loaded(STORED / "recordings" / name))


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_gives_the_same_results(name, tmp_path):
    assert_same_report(RECORDINGS[name], STORED / "results" / name, tmp_path)
