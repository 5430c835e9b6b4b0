"""The simulated sensors err as their keys say, and no more."""

from itertools import pairwise
from random import Random

import pytest

from vehicle_coordination.scenario.model import FaultKind, Gps, Sensor
from vehicle_coordination.simulator.sensors import ForwardSensor, GpsReceiver


def test_bad_fixes_keep_their_period_across_an_outage():
    receiver, bad = GpsReceiver(Gps(bad_fix_period=1.0), Random(0), 0.0), []
    for step in range(200):
        faults = {FaultKind.GPS_OUTAGE: 0.0} if 50 <= step < 150 else {}
        _, *fixes = receiver.read(step / 10, 0.0, 0.0, 0.0, faults)
        bad += [step for fix in fixes if fix.position]
    assert len(bad) == 10
    assert min(later - earlier for earlier, later in pairwise(bad)) == 10


def test_the_forward_sensor_uses_up_its_bounds_and_keeps_to_them():
    settings = Sensor(gap_noise=0.4, speed_noise=0.2, delay=0.2, dropout=0.5, dropout_period=1.0)
    sensor, readings, ages = ForwardSensor(settings, Random(0), 0.1, 0.0), [], []
    for step in range(3000):
        readings += sensor.read(step / 10, 0.0, [(30.0, 5.0)])
        ages.append(step / 10 - readings[-1].stamp)
    assert max(ages) == pytest.approx(0.7)
    assert 0.39 < max(abs(each.gaps[0] - 30.0) for each in readings) <= 0.4
    assert 0.19 < max(abs(each.speeds[0] - 5.0) for each in readings) <= 0.2
