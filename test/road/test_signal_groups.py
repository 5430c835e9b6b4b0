"""Who gives way to whom on a shared green, and the times between greens that conflict."""

from dataclasses import replace

import numpy as np
import pytest

from vehicle_coordination import load_scenario
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.road.streams import Rule

SITE = load_scenario("mixed_traffic").site


def mirrored(site):
    def flip(ways):
        return tuple(replace(w, points=tuple((x, -y) for x, y in w.points)) for w in ways)

    keys = "routes", "cycle_routes", "crosswalks"
    return replace(site, **{key: flip(getattr(site, key)) for key in keys})


def street(limit="50 km/h", **signals):
    road = {"id": "road", "points": [[-110, 0], [40, 0]], "stop_line": 100}
    document = {
        "routes": [road | {"speed_limits": [[-100, limit]]}],
        "crosswalks": [{"id": "zebra", "points": [[0, -3], [0, 9]]}],
        "traffic": {"pedestrians": [{"crosswalk": "zebra", "depart": 0}]},
        "signals": signals or True,
    }
    return signal_layout(load_scenario(document).site)


@pytest.mark.parametrize("site", [SITE, mirrored(SITE)], ids=["keeps right", "keeps left"])
def test_those_who_turn_give_way_and_cross_traffic_is_kept_apart(site):
    rules = {
        ("west_east", "south_north"): Rule.PROTECTED,
        ("west_east", "west"): Rule.PROTECTED,
        ("west_east", "east"): Rule.PROTECTED,
        ("west_east", "north"): None,
        ("west_south", "west"): Rule.PROTECTED,
        ("west_south", "south"): Rule.GIVES_WAY,
        ("west_south", "cycle_west_east"): Rule.GIVES_WAY,
        ("west_north", "east_west"): Rule.GIVES_WAY,
        ("west_north", "east_north"): Rule.GIVES_WAY,
        ("east_west", "west_north"): Rule.HAS_PRIORITY,
        ("cycle_west_east", "north_south"): Rule.PROTECTED,
    }
    layout = signal_layout(site)
    assert {pair: layout.streams.rule(*pair) for pair in rules} == rules
    assert sorted(len(group.streams) for group in layout.groups) == [1] * 6 + [3] * 4
    assert np.array_equal(layout.conflicts, layout.conflicts.T)


@pytest.mark.parametrize(("limit", "amber"), [("30 km/h", 3), ("60 km/h", 4), ("70 km/h", 5)])
def test_amber_goes_by_the_speed_limit_unless_it_is_stated(limit, amber):
    assert street(limit).groups[0].amber == amber
    assert street(limit, amber=3.5).groups[0].amber == 3.5


def test_lanes_are_parallel_if_they_have_a_turn_in_common():
    ends = {"a": [40, 0], "b": [40, 3.5], "c": [0, 40]}
    routes = [
        {"id": name, "points": [[-90, 3.5 * k], [-5, 3.5 * k], end], "stop_line": 80}
        for k, (name, end) in enumerate(ends.items())
    ]
    flows = {"flows": [{"route": "a", "rate": 0.01}]}
    site = load_scenario({"routes": routes, "signals": True, "traffic": flows, "duration": 9}).site
    assert signal_layout(site).parallel == [[0, 1], [0, 1], [2]]


def test_intergreen_times_are_those_of_a_calculation_on_paper():
    """The crosswalk is 12 m long, and lies from 8 to 12 m beyond the line."""
    (_, to_walkers), (to_drivers, _) = street().intergreen
    assert to_walkers == pytest.approx(3 + (12 + 6) / 10, abs=0.1)
    assert to_drivers == pytest.approx(12 / 1.2 - 8 / (40 / 3.6), abs=0.1)
    assert street(walking_speed=0.8).intergreen[1, 0] == pytest.approx(to_drivers + 5)


def test_the_clearing_time_keeps_to_a_limit_that_begins_inside_the_junction():
    road = {"id": "road", "points": [[-110, 0], [40, 0]], "stop_line": 100}
    document = {
        "routes": [road | {"speed_limits": [[-100, 14], [4, 2], [10, 14]]}],
        "crosswalks": [{"id": "zebra", "points": [[0, -3], [0, 9]]}],
        "traffic": {"pedestrians": [{"crosswalk": "zebra", "depart": 0}]},
        "signals": True,
    }
    layout = signal_layout(load_scenario(document).site)
    # 20 m with the vehicle's length, of which 6 m are at 2 m/s and the rest at 10 m/s.
    assert layout.clearing_time(layout.streams.by_id["road"], 14.0) == pytest.approx(4.4)
