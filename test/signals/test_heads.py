"""The signal heads, under a coordinator that asks for anything."""

from itertools import pairwise
from random import Random

import numpy as np
import pytest
from protections import without

from vehicle_coordination import load_scenario
from vehicle_coordination.protocol.signals import Aspect, SignalRequest
from vehicle_coordination.protocol.site_checksum import checksum_of
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.signals.heads import SignalHeads

SITE = load_scenario("mixed_traffic").site
LAYOUT, CHECKSUM = signal_layout(SITE), checksum_of(SITE)
WEST, NORTH = (LAYOUT.groups[LAYOUT.number_of[way]].id for way in ("west_east", "north_south"))


def play(asked, seconds, were_red=True, site=CHECKSUM):
    """`asked` gives the greens for each tenth of a second, or None for silence."""
    heads, states = SignalHeads(SITE, 0.0, were_red), []
    for step in range(round(10 * seconds)):
        if (green := asked(step / 10)) is not None:
            heads.receive(SignalRequest(step / 10, site, tuple(green)), step / 10)
        states.append(heads.tick(step / 10))
    return states


def changes(states, group):
    shown = [(s.stamp, next(h.aspect for h in s.heads if h.group == group)) for s in states]
    pairs = pairwise([(0.0, Aspect.RED), *shown])
    return [(time, aspect) for (_, before), (time, aspect) in pairs if aspect is not before]


def least_spare_intergreen(seed):
    random, green = Random(seed), []

    def asked(_):
        if random.random() < 0.05:
            green[:] = [each.id for each in random.sample(LAYOUT.groups, random.randint(0, 3))]
        return green if random.random() < 0.5 else None

    states = play(asked, 300)
    is_green = np.array([[h.aspect is Aspect.GREEN for h in state.heads] for state in states])
    assert is_green.any(axis=0).all()
    last_green = np.maximum.accumulate(np.where(is_green.T, np.arange(len(states)), -1e9), axis=1)
    since = 0.1 * (np.arange(len(states)) - 1 - last_green)
    return min(
        (since[:, now.nonzero()[0]] - LAYOUT.intergreen[:, [k]]).min()
        for k, now in enumerate(is_green.T)
    )


@pytest.mark.parametrize("seed", range(3))
def test_conflicting_greens_keep_their_intergreen_whatever_is_asked(seed):
    assert least_spare_intergreen(seed) > -1e-6


def test_without_the_conflict_monitor_they_do_not():
    with without("conflict monitor"):
        assert least_spare_intergreen(0) < -3.0


def test_a_green_that_is_asked_for_a_moment_runs_through_all_aspects():
    states = play(lambda now: [WEST] * (now < 0.1), 12)
    assert changes(states, WEST) == [(0, "red_amber"), (1, "green"), (6, "amber"), (9, "red")]


def test_a_silent_coordinator_ends_the_green_after_a_second():
    states = play(lambda now: [WEST] if now <= 10 else None, 20)
    assert changes(states, WEST)[2:] == [(11.1, "amber"), (14.1, "red")]
    assert states[-1].fault == "they do not hear the coordinator"


def test_after_a_restart_any_group_may_just_have_had_green():
    start = changes(play(lambda _: [WEST], 20, were_red=False), WEST)[1][0]
    assert start == pytest.approx(LAYOUT.intergreen[:, LAYOUT.number_of[WEST]].max(), abs=0.1)


@pytest.mark.parametrize(
    ("green", "site", "words"),
    [
        ([WEST, NORTH], CHECKSUM, "which conflict"),
        ([WEST, "tram"], CHECKSUM, "'tram', which is no signal group"),
        ([WEST], CHECKSUM + 1, "site"),
    ],
)
def test_a_bad_request_leaves_everything_red(green, site, words):
    states = play(lambda _: green, 5, site=site)
    assert {head.aspect for state in states for head in state.heads} == {Aspect.RED}
    assert words in states[-1].fault
