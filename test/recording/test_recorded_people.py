"""People's tracks from what is recorded of them. This needs no ROS."""

from dataclasses import replace

import pytest

from ros.harness import ROOT
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.recording.people import PeopleLog, rehearsed_people, simulated_people
from vehicle_coordination.recording.runs import by_id
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.signals.heads import SignalHeads
from vehicle_coordination.simulator.people.crowd import Crowd
from vehicle_coordination.simulator.people.record import tracks_of
from vehicle_coordination.simulator.randomise import randomise

SCENARIO = randomise(load_scenario(ROOT / "test" / "ros" / "people.yaml"), 0)
NOON = 1.8e9


def at_a_red_crosswalk(step, zero):
    """The lanes have green. The last cyclist is due so late that it never enters."""
    late = replace(SCENARIO.people[0], id="late", depart=99.0)
    crowd, state = (
        Crowd(SCENARIO.site, (*SCENARIO.people, late)),
        SignalHeads(SCENARIO.site, 0).tick(0),
    )

    heads = [h if h.group == "walk" else h._replace(aspect=Aspect.GREEN) for h in state.heads]
    log, states = PeopleLog(crowd, zero), []
    for k in range(round(20 / step)):
        crowd.step(k * step, state._replace(heads=tuple(heads)))
        crowd.admit()
        states += log.now().people
    return crowd, by_id([*states, *log.unfinished().people])


def outcomes(tracks):
    return {t.id: (t.kind, t.completed, t.reason, len(t.time) > 0) for t in tracks}


def test_those_who_wait_or_never_entered_keep_their_delays_and_reasons():
    crowd, states = at_a_red_crosswalk(0.1, 0.0)
    true = list(tracks_of(crowd))
    read = list(simulated_people(crowd.site, crowd.people, states, crowd.now))
    assert [track.completed for track in true] == [True, False, True, False]
    assert outcomes(read) == outcomes(true)
    assert [(t.delay, t.control_delay) for t in read] == [(t.delay, t.control_delay) for t in true]


def test_a_rehearsal_s_people_count_from_its_time_0_whenever_they_were_sampled():
    crowd, states = at_a_red_crosswalk(0.13, NOON)
    true, read = list(tracks_of(crowd)), list(rehearsed_people(crowd.site, states, NOON))
    assert outcomes(read) == outcomes(true)
    delays = {track.id: track.delay for track in read}
    assert delays == pytest.approx({track.id: track.delay for track in true}, abs=0.11)
    assert all(track.time[1] == pytest.approx(0.1) for track in read if len(track.time))
