"""What release 2 added to the Python interface."""

from operator import attrgetter

import pytest
import yaml
from promises import assert_frozen_dataclass, assert_signature_kept
from release_1.pinned import CROSSING, PAIR, assert_same_types
from release_2.pinned import STORED

import vehicle_coordination as vc

SIGNATURES = {
    vc.campaign: "scenario, seeds=100, vary=None, jobs=1",
    vc.write_figures: "run, directory, format='pdf'",
    vc.Simulation: "scenario, seed=0",
    vc.Simulation.step: "self",
    vc.Simulation.result: "self",
}
PLACE = {"id": str, "route": str, "position": float, "speed": float}
APPROACH = PLACE | {"has_slot": bool, "arrival": float}
SNAPSHOT = PLACE | dict.fromkeys(["acceleration", "x", "y", "heading"], float)
SNAPSHOT |= {"state": str, "reason": str, "slot": tuple}
ROW = dict.fromkeys(["seed", "conflicts", "vehicles_total", "vehicles_completed"], 0)
ROW |= {"broken_limits": 0, "least_clearance": 0.0, "mean_delay": 0.0}


def test_every_name_is_exported():
    assert set(vc.__all__) >= {"campaign", "write_figures", "Simulation", "Snapshot", "Approach"}
    assert int(vc.__version__.partition(".")[0]) >= 1


@pytest.mark.parametrize("function", SIGNATURES, ids=attrgetter("__qualname__"))
def test_a_signature_gains_only_optional_arguments_at_its_end(function):
    assert_signature_kept(function, SIGNATURES[function])


def test_a_scenario_and_its_overrides_may_be_dicts():
    keys = yaml.safe_load(PAIR.read_text()) | {"name": "pair"}
    scenario = vc.load_scenario(keys, {"radio.loss": 0.3, "vehicles.b.speed": "18 km/h"})
    assert scenario == vc.load_scenario(PAIR, ["radio.loss=0.3", "vehicles.b.speed=18 km/h"])
    assert scenario.radio.loss == 0.3


def test_a_scenarios_notes_name_what_was_left_out():
    notes = vc.load_scenario(STORED / "scenarios" / "tables.yaml").notes
    assert isinstance(notes, tuple)
    assert any("weather" in note for note in notes)


def test_a_simulation_goes_step_by_step_to_the_result_of_simulate():
    scenario = vc.load_scenario(CROSSING, {"radio.loss": 0.1})
    simulation = vc.Simulation(scenario, seed=1)
    began = simulation.time
    simulation.step()
    assert simulation.time - began == pytest.approx(0.1)
    assert isinstance(simulation.result(), vc.Run)
    seen = {}
    while not simulation.finished:
        seen |= {car.state: car for name, car in simulation.vehicles.items() if name == "a"}
        simulation.step()
    assert isinstance(seen["committed"], vc.Snapshot)
    assert_frozen_dataclass(seen["committed"], SNAPSHOT)
    assert vc.summary(simulation.result()) == vc.summary(vc.simulate(scenario, seed=1))


@pytest.mark.parametrize("first", ["a", "b"])
@pytest.mark.parametrize("answer", [lambda each: each, attrgetter("id")], ids=["objects", "ids"])
def test_an_order_rule_gets_approaches_and_ranks_them_or_their_ids(first, answer):
    told = []

    def rule(approaches):
        told.append(approaches)
        return [answer(each) for each in approaches if each.id == first]

    plan = vc.solve(vc.load_scenario(CROSSING, {"order": rule})).plan
    assert (plan.order[0], set(plan.order)) == (first, {"a", "b"})
    assert isinstance(told[0], list)
    assert isinstance(told[0][0], vc.Approach)
    assert_frozen_dataclass(told[0][0], APPROACH)


def test_if_an_order_rule_raises_all_go_by_arrival():
    changes = {"order": lambda _: 1 / 0, "vehicles.b.position": -50}
    assert vc.solve(vc.load_scenario(PAIR, changes)).plan.order == ("b", "a")


def test_a_campaign_gives_a_row_for_each_seed_and_value():
    rows = vc.campaign(vc.load_scenario(PAIR), [3, 5], {"radio.delay": [0.02, 0.04]})
    assert_same_types(rows, [ROW])
    cases = [(row["radio.delay"], row["seed"]) for row in rows]
    assert cases == [(0.02, 3), (0.02, 5), (0.04, 3), (0.04, 5)]
    assert [row["seed"] for row in vc.campaign(str(PAIR), seeds=2)] == [0, 1]


def test_write_figures_returns_the_paths(tmp_path):
    paths = vc.write_figures(vc.simulate(vc.load_scenario(PAIR)), str(tmp_path), format="svg")
    assert set(paths) == set(tmp_path.glob("*.svg")) != set()
