"""Where Autoware has the speed, and which of its defaults a site must allow for."""

import pytest

from ros.track import EXAMPLES
from vehicle_coordination.ros import settings, vehicle_settings
from vehicle_coordination.ros.autoware import autoware_warnings
from vehicle_coordination.ros.nodes.inputs.messages import Located
from vehicle_coordination.ros.nodes.vehicle.stretch import Stretch
from vehicle_coordination.ros.vehicle_config import read_vehicle_config


def config(site="site.yaml"):
    given = {"site": EXAMPLES / site, "vehicle": EXAMPLES / "car1.yaml", "road": "0, 0, 0"}
    return read_vehicle_config(settings.read_settings(vehicle_settings.VEHICLE, given))


def test_the_speed_is_ours_from_the_approach_until_the_vehicle_is_through():
    stretch = Stretch(config())

    def is_ours(x, y=0.0, is_through=False, age=0.0):
        return not stretch.distance(Located(-age, (x, y), None if y else x), is_through, 0.0)

    assert not stretch.distance(None, False, 0.0)
    assert not is_ours(-500, 40) and not is_ours(-250)
    assert is_ours(-250, age=1.0), "it may have come nearer since"
    assert is_ours(-190) and is_ours(-20, 5) and is_ours(5)
    assert is_ours(60), "a fix that jumps ahead is no crossing"
    assert not is_ours(60, is_through=True) and not is_ours(80, 30)
    assert not is_ours(0, 300)
    assert is_ours(0, 50), "it has come round again"


@pytest.mark.parametrize(
    ("site", "keys"), [("site.yaml", ["safety.actuator_lag", "time_gap"]), ("autoware.yaml", [])]
)
def test_only_the_example_for_autoware_allows_for_its_gate_and_emergency_braking(site, keys):
    assert [each.partition(":")[0] for each in autoware_warnings(config(site).setup)] == keys
