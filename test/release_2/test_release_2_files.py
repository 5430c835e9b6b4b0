"""Files of release 2 open whole. A NAME.loaded.json holds all that release 2 read from NAME."""

import pytest
from promises import (
    assert_deployment_opens,
    assert_recording_opens,
    assert_same_report,
    assert_state_opens,
    loaded,
)
from release_1.pinned import assert_holds
from release_2.pinned import SITE, STATE, STORED, VEHICLE

import vehicle_coordination as vc

# The last three were written by `search`, `import-map` and `import-sumo`.
SCENARIOS = "keys", "tables", "seconds_of_day", "drawn", "searched", "lanelet2", "sumo"
RECORDINGS = "simulated", "roadside", "vehicle"


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_opens(name):
    file = STORED / "scenarios" / f"{name}.yaml"
    assert_holds(vc.load_scenario(file), loaded(file))


def test_a_site_and_its_vehicle_open():
    assert_deployment_opens(SITE, VEHICLE)


def test_the_coordinators_state_opens():
    assert_state_opens(STATE, SITE)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_opens_with_its_site_samples_plans_and_events(name):
    file = STORED / "recordings" / f"{name}.mcap"
    assert_recording_opens(file, loaded(file))


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_gives_the_same_results(name, tmp_path):
    assert_same_report(STORED / "recordings" / f"{name}.mcap", STORED / "results" / name, tmp_path)
