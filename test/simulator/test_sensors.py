"""The simulated sensors err as their keys say, and no more."""

import math
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from vehicle_coordination.scenario.model import FaultKind, Gps, Safety, Sensor, Site
from vehicle_coordination.simulator.sensors import ForwardSensor, GpsReceiver


def test_bad_fixes_keep_their_period_across_an_outage():
    receiver, bad = GpsReceiver(Gps(bad_fix_period=1.0), Random(0), 0.0), []
    for step in range(200):
        faults = {FaultKind.GPS_OUTAGE: 0.0} if 50 <= step < 150 else {}
        _, *fixes = receiver.read(step / 10, 0.0, 0.0, 0.0, faults)
        bad += [step for fix in fixes if fix.position]
    assert len(bad) == 10
    assert min(later - earlier for earlier, later in pairwise(bad)) == 10


OWN = 10.0, 20.0, 0.0, 1.0, 4.0, 2.0, 8.0
"""Its front bumper is at (10, 22), and it faces north."""


def car(x, y, degrees=90, speed=5.0):
    return x, y, math.cos(math.radians(degrees)), math.sin(math.radians(degrees)), 4.0, 2.0, speed


def seen(*others, **bounds):
    sensor = ForwardSensor(Sensor(), Random(0), Site(safety=Safety(**bounds)), 0.0)
    return sensor.objects(0.0, OWN, [OWN, *others])


def test_the_forward_sensor_gives_bare_boxes_in_the_frame_of_the_bumper():
    reading = seen(car(7, 52, degrees=180))
    assert reading.heading == pytest.approx(math.pi / 2)
    assert [tuple(each) for each in reading.objects] == [
        pytest.approx((30, 3, math.pi / 2, 4, 2, 0, 5))
    ]


@pytest.mark.parametrize(
    ("place", "is_seen"),
    [
        ((10, 73.9), True),
        ((10, 74.1), False),
        ((30, 40), True),
        ((30, 38), False),
        ((10, 9), False),
    ],
    ids=["rear in range", "beyond it", "a corner in view", "beside it", "behind"],
)
def test_it_sees_only_within_its_range_and_field_of_view(place, is_seen):
    assert bool(seen(car(*place), sensor_range=50, sensor_field_of_view=90).objects) == is_seen


def test_the_forward_sensor_uses_up_its_bounds_and_keeps_to_them():
    errors = {"gap_noise": 0.4, "speed_noise": 0.2, "heading_noise": 3, "size_noise": 0.1}
    settings = Sensor(**errors, delay=0.2, dropout=0.5, dropout_period=1.0)
    sensor, readings, ages = ForwardSensor(settings, Random(0), Site(), 0.0), [], []
    for step in range(3000):
        readings += sensor.deliver(step / 10, sensor.objects(step / 10, OWN, [car(10, 52)]))
        ages.append(step / 10 - readings[-1].stamp)
    assert max(ages) == pytest.approx(0.7)
    x, y, heading, length, width, vx, vy = np.array([each.objects[0] for each in readings]).T
    worst = np.hypot(x - 30, y), np.hypot(vx - 5, vy), np.degrees(heading), [length - 4, width - 2]
    for found, bound in zip(worst, errors.values(), strict=True):
        assert 0.97 * bound < np.abs(found).max() <= bound
