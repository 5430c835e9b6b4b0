"""Tables of arrivals as people really save them: the clean one's vehicles, or a clear refusal."""

from dataclasses import replace
from pathlib import Path

import pytest

from vehicle_coordination import ScenarioError, load_scenario

CASES = Path(__file__).with_name("cases")


def vehicles(name):
    scenario = load_scenario(CASES / "junction.yaml", [f"traffic.arrivals={CASES / name}.csv"])
    return [replace(vehicle, id="") for vehicle in scenario.vehicles]


@pytest.mark.parametrize(
    "name",
    [
        "unit_after_comma",
        "seconds_of_day",
        "clock_times",
        "own_columns",
        "hash_ids",
        "windows_1252",
    ],
)
def test_it_reads_like_the_clean_one(name):
    assert len(vehicles(name)) == 3
    assert vehicles(name) == vehicles("clean")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("unclosed_quote", "line 2: a quote opens here and is not closed"),
        ("thousands", "line 3: depart: '4.000' can be read two ways"),
    ],
)
def test_it_is_refused_with_its_cause(name, cause):
    with pytest.raises(ScenarioError, match=f"{name}.csv, {cause}"):
        vehicles(name)
