"""The commands and the environment of the systemd unit, without systemd."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from ros.harness import PATIENCE, require_ros
from ros.track import EXAMPLES

UNIT = (EXAMPLES / "coordination@.service").read_text().replace("\\\n", " ").replace("$$", "$")


def values(key):
    return re.findall(f"^{key}=(.*)", UNIT, re.MULTILINE)


def test_it_waits_until_the_clock_is_synchronised(tmp_path):
    programs = {
        "timedatectl": "if [[ -e slept ]]; then echo yes; else echo no; fi",
        "sleep": ": >slept",
    }
    for name, text in programs.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{text}\n")
        (tmp_path / name).chmod(0o755)
    (command,) = map(shlex.split, values("ExecStartPre"))
    subprocess.run(command, cwd=tmp_path, env={"PATH": str(tmp_path)}, check=True, timeout=PATIENCE)
    assert (tmp_path / "slept").exists()


def test_its_nodes_use_no_shared_memory(tmp_path):
    """Another user's driver would write there, where they may not, and never be heard."""
    require_ros()
    alone = "unshare", "--net", "--map-root-user"
    if not shutil.which("unshare") or subprocess.run([*alone, "true"]).returncode:
        pytest.skip("needs a network namespace of its own")
    program = "import rclpy; rclpy.init(); n = rclpy.create_node('a'); "
    program += "print(open('/proc/self/maps').read()); n.destroy_node(); rclpy.shutdown()"
    usual = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOG_DIR": str(tmp_path)}

    def shares_memory(variables):
        command = *alone, sys.executable, "-c", program
        return b"/dev/shm/fast" in subprocess.check_output(
            command, env=os.environ | usual | variables
        )

    assert shares_memory({})
    assert not shares_memory(dict(each.split("=", 1) for each in values("Environment")))
