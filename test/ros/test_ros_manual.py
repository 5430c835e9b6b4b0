"""docs/nodes.md, against what the launches take and the nodes use."""

import re

import pytest

from ros.harness import ROOT
from ros.track import EXAMPLES
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.launching.configuration import all_settings, configure
from vehicle_coordination.ros.launching.rehearsal import REHEARSAL
from vehicle_coordination.ros.launching.roadside import OPERATOR, ROADSIDE
from vehicle_coordination.ros.launching.simulation import INTERSECTION
from vehicle_coordination.ros.launching.vehicle import VEHICLE

MANUAL = (ROOT / "docs" / "nodes.md").read_text()
NAMED = set(re.findall(r"`([^`\s]+)`", MANUAL))


@pytest.mark.parametrize("launch", [INTERSECTION, ROADSIDE, VEHICLE, REHEARSAL, *OPERATOR.values()])
def test_it_names_every_argument(launch):
    assert {setting.name for setting in all_settings(launch)} <= NAMED


def test_it_names_every_topic_with_its_types():
    names = {re.sub("^(ID|NODE|/sim)/", "", name) for name in NAMED}
    for topic in vars(topics).values():
        if isinstance(topic, topics.Topic):
            assert topic.name in names
            types = {
                each.removeprefix("coordination/") for each in (topic.type, *topic.other_types)
            }
            assert types <= NAMED
        elif isinstance(topic, topics.Service):
            assert set(topic) <= NAMED


def test_its_parameter_file_sets_up_both_computers(monkeypatch, tmp_path):
    file = tmp_path / "track.yaml"
    file.write_text(re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1])
    monkeypatch.chdir(EXAMPLES)
    (coordinator,) = configure(ROADSIDE, {"params_file": str(file)})
    assert coordinator.parameters["vehicles"] == ("car1", "car2")
    vehicle, guard = configure(VEHICLE, {"params_file": str(file)})
    for process in (vehicle, guard):
        assert (process.parameters["map_frame"], process.parameters["input"]) == ("track", "navsat")
