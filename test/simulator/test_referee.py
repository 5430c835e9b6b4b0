import numpy as np
import pytest
import shapely
from shapely import affinity

from vehicle_coordination.scenario.model import Body
from vehicle_coordination.simulator.referee import judge
from vehicle_coordination.simulator.run import Track

CAR = Body(4.0, 2.0)


def track(
    name,
    position,
    speed,
    acceleration=0.0,
    *,
    steps=range(101),
    period=0.1,
    route=None,
    through=(0.0, 0.0),
    heading=0.0,
    body=CAR,
):
    """Constant acceleration on a straight line; at position 0 the centre is at `through`."""
    time = np.array(steps) * period
    positions = position + speed * time + acceleration * time**2 / 2
    return Track(
        id=name,
        route=route,
        body=body,
        zone=(0.0, 8.0),
        margin=0.0,
        desired_speed=speed,
        time=time,
        position=positions,
        speed=speed + acceleration * time,
        acceleration=np.full_like(time, acceleration),
        x=through[0] + positions * np.cos(heading),
        y=through[1] + positions * np.sin(heading),
        heading=np.full_like(time, heading),
        slot=None,
        completed=True,
        delay=0.0,
    )


@pytest.mark.parametrize(("early", "conflicts"), [(1e-5, 1), (1e-7, 0), (-1e-5, 0)])
def test_zone_times_are_exact_between_samples(early, conflicts):
    leaves = np.sqrt(18.0)
    first, second = track("a", -10, 0, 2), track("b", -10 * (leaves - early), 10)
    verdict = judge([second, first])
    assert len(verdict.conflicts) == conflicts
    if conflicts:
        assert verdict.conflicts[0] == (pytest.approx(leaves - early, abs=1e-9), "a", "b")


def test_a_zone_crossed_within_one_step_still_counts():
    assert judge([track("a", -1, 10, period=1.0), track("b", -1.5, 10, period=1.0)]).conflicts


def test_a_vehicle_that_never_leaves_stays_inside():
    verdict = judge([track("stalled", 3, 0, steps=range(5)), track("b", -80, 10)])
    assert verdict.conflicts == ((pytest.approx(8.0), "stalled", "b"),)
    assert verdict.least_clearance == 0.0


def test_waiting_on_the_line_or_starting_beyond_the_zone_is_no_conflict():
    assert not judge([track("waits", 0, 0), track("gone", 8, 1), track("b", -5, 10)]).conflicts


def test_zone_clearance_is_the_nearer_of_the_leaver_and_the_comer():
    # a leaves at 2 s, when b is 10 m short; b enters at 3 s, when a is 5 m beyond.
    assert judge([track("a", -2, 5), track("b", -30, 10)]).least_clearance == pytest.approx(5.0)


@pytest.mark.parametrize("route", [None, "r"])
def test_empty_and_lone_tracks_have_no_clearance(route):
    tracks = [track("a", -5, 10, route=route), track("never", 0, 0, steps=[], route=route)]
    for some in ([], tracks):
        verdict = judge(some)
        assert (verdict.conflicts, verdict.least_clearance) == ((), None)


def test_bodies_on_the_road_at_different_times_never_meet():
    tracks = [track("a", 0, 0, steps=range(9), route="r")]
    tracks.append(track("b", 0, 0, steps=range(9, 20), route="r"))
    assert judge(tracks).least_clearance is None


@pytest.mark.parametrize("apart", [3.2, 500.0])
def test_clearance_is_between_outlines(apart):
    oncoming = track("b", -50, 10, route="s", through=(0, apart), heading=np.pi)
    verdict = judge([track("a", -50, 10, route="r"), oncoming])
    assert not verdict.conflicts
    assert verdict.least_clearance == pytest.approx(apart - 2.0)


def test_corners_that_clip_between_samples_are_seen_once():
    first = track("a", -10.5 + 2.98, 20, route="r")
    second = track("b", -10.5 - 2.98, 20, route="s", heading=np.pi / 2)
    assert judge([first, second]).conflicts == ((pytest.approx(0.525, abs=0.002), "a", "b"),)


def outline(each, step):
    half_length, half_width = each.body.length / 2, each.body.width / 2
    box = shapely.box(-half_length, -half_width, half_length, half_width)
    box = affinity.rotate(box, each.heading[step], use_radians=True)
    return affinity.translate(box, each.x[step], each.y[step])


@pytest.mark.parametrize("seed", range(12))
def test_coarse_tracks_agree_with_a_dense_look_at_the_outlines(seed):
    random = np.random.default_rng(seed)
    motions = [
        {
            "name": name,
            "position": random.uniform(-22, -8),
            "speed": random.uniform(7, 12),
            "acceleration": random.uniform(-3, 2),
            "route": name,
            "through": random.uniform(-6, 6, 2),
            "heading": random.uniform(-np.pi, np.pi),
            "body": Body(random.uniform(3, 12), random.uniform(1.5, 2.5)),
        }
        for name in "ab"
    ]
    verdict = judge([track(**motion, steps=range(5), period=0.5) for motion in motions])
    dense = [track(**motion, steps=range(801), period=0.0025) for motion in motions]
    least = min(outline(dense[0], k).distance(outline(dense[1], k)) for k in range(801))
    assert bool(verdict.conflicts) == (least == 0.0)
    assert verdict.least_clearance == pytest.approx(least, abs=0.06)
