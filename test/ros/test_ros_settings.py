"""A deployment's settings are checked before any node starts. This needs no ROS."""

import pytest

from ros.track import EXAMPLES, SITE
from vehicle_coordination.ros.launching.vehicle import VEHICLE
from vehicle_coordination.ros.settings import read_settings
from vehicle_coordination.scenario.model import ScenarioError

GOOD = {"site": SITE, "vehicle": EXAMPLES / "car1.yaml", "road": "[1, -2.5, 90]"}


def launch(**changes):
    return VEHICLE.processes(read_settings(VEHICLE.settings, GOOD | changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vehicle": ""}, "vehicle: is needed"),
        ({"vehicle": "nowhere.yaml"}, "nowhere.yaml"),
        ({"road": ""}, "road: 'car1' has no route, so it needs three numbers"),
        ({"road": "1, 2"}, "three numbers"),
        ({"road": "1, nan, 0"}, "three numbers"),
        ({"input": "gps"}, "input: must be odometry or navsat"),
        ({"input": "navsat", "site": "three_cars"}, "origin: navsat input needs"),
        ({"antenna_offset": "inf"}, "antenna_offset: must be a number"),
        ({"antenna_offset": "250"}, "behind a vehicle of 4.2 m"),
        ({"enabled": "maybe"}, "enabled: must be true or false"),
        ({"fix_topic": "my fix"}, "fix_topic: 'my fix' is not a topic's name"),
        ({"fix_topic": "/gnss", "speed_topic": "/gnss"}, "fix_topic: /gnss is speed_topic too"),
        ({"position_accuracy": "2"}, "position_accuracy: 2 m is more than the 0.5 m"),
        ({"stamp_delay": "150"}, "stamp_delay: 150 s would make every fix older"),
        ({"output": "can"}, "output: must be acceleration, autoware or dataspeed"),
    ],
)
def test_a_bad_setting_is_named(changes, words):
    with pytest.raises(ScenarioError, match=words):
        launch(**changes)


def test_coordination_cannot_be_switched_off_on_a_real_vehicle(tmp_path):
    (site := tmp_path / "site.yaml").write_text("coordination: false\n")
    with pytest.raises(ScenarioError, match="only a simulation"):
        launch(site=site)


def test_brakes_that_dataspeed_would_clip_are_refused(tmp_path):
    (own := tmp_path / "own.yaml").write_text("id: a\nzone: [0, 9]\nacceleration_limits: [-7, 2]\n")
    assert launch(vehicle=own)
    with pytest.raises(ScenarioError, match=r"own\.yaml: acceleration_limits: Dataspeed takes"):
        launch(vehicle=own, output="dataspeed")


def test_every_node_follows_a_remapped_topic_and_none_takes_the_others_with_it():
    processes = launch(fix_topic="/gnss/fix", record="logs")
    assert [each.executable for each in processes if each.restarts] == ["vehicle", "guard"]
    assert len(processes) == 3
    for process in processes:
        assert "car1/fix:=/gnss/fix" in process.ros_arguments()
        assert not process.ends_all
