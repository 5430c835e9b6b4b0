"""A process that restarts, under `scripts/run` and under `ros2 launch`."""

import os
import shutil
import signal
import sys

import pytest

from ros.track import SITE

LAUNCH_FILE = f"""
from vehicle_coordination.ros.launching.process import Launch, Process

def node(name, **values):
    return Process("coordinator", name, {{"site": "{SITE}", **values}}, restarts=True)

PROCESSES = [
    node("lasting", vehicles="a", state_file="a.json"),
    node("dying", vehicles="b", state_file="b.json"),
    node("mistaken"),
]
LAUNCH = Launch((), lambda values: PROCESSES, {{}})

def generate_launch_description():
    from vehicle_coordination.ros.launching.description import describe
    return describe(LAUNCH)

if __name__ == "__main__":
    import os
    from vehicle_coordination.ros.launching.launcher import _supervise
    _supervise(PROCESSES, dict(os.environ))
"""


@pytest.mark.parametrize("starter", [(sys.executable,), ("ros2", "launch")], ids=["run", "launch"])
def test_only_the_dead_process_starts_again_and_not_with_bad_settings(starter, processes, tmp_path):
    if not shutil.which(starter[0]):
        pytest.skip("`ros2 launch` has no wheel: source a full ROS 2 to run this")
    (tmp_path / "three.launch.py").write_text(LAUNCH_FILE)
    launch = processes.start("launch", *starter, "three.launch.py")
    for line in ("serves a", "serves b", "mistaken died: exit status 2.* not started again"):
        launch.await_line(line)
    lasting = launch.node("lasting")
    os.kill(launch.node("dying"), signal.SIGKILL)
    launch.await_line("dying died: killed by SIGKILL. It starts again(?s:.*)serves b")
    assert launch.node("lasting") == lasting
    assert launch.output.count("vehicles: is needed") == 1
    assert not [words for words in launch.family().values() if "__node:=mistaken" in words]
