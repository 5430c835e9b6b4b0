"""The libraries from pip in a colcon workspace."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ros.harness import ROOT, require_ros

require_ros()

import ament_index_python

USE = "from vehicle_coordination.ros.libraries import *; use_libraries(); "
INSTALL = "from vehicle_coordination.ros.libraries import *; raise SystemExit(install_libraries())"


class Workspace:
    """Laid out as by colcon, for a Python that has no libraries of its own."""

    def __init__(self, prefix):
        self.prefix, self.python = prefix, prefix / "python"
        self.libraries = self.python / "vehicle_coordination.libraries"
        self.share = prefix / "share" / "coordination"
        index = prefix / "share" / "ament_index" / "resource_index" / "packages"
        ros = self.python / "vehicle_coordination" / "ros"
        for folder in (self.share, index, ros, self.python / "coordination"):
            folder.mkdir(parents=True)
        (index / "coordination").touch()
        for name in ("constraints.txt", "pyproject.toml"):
            shutil.copy(ROOT / name, self.share)
        shutil.copy(ROOT / "src" / "vehicle_coordination" / "ros" / "libraries.py", ros)
        (self.python / "ament_index_python").symlink_to(Path(ament_index_python.__file__).parent)
        (self.python / "numpy.py").write_text("owner = 'system'")

    def fill(self):
        self.libraries.mkdir()
        for name in ("highspy", "mcap", "numpy", "osqp"):
            (self.libraries / f"{name}.py").write_text("owner = 'ours'")
        shutil.copy(self.share / "constraints.txt", self.libraries)

    def run(self, program):
        own = {"PYTHONPATH": str(self.python), "AMENT_PREFIX_PATH": str(self.prefix)}
        environment = {k: v for k, v in os.environ.items() if k != "COORDINATION_LIBRARIES"} | own
        return subprocess.run(
            [sys.executable, "-SP", "-c", program],
            env=environment,
            capture_output=True,
            text=True,
        )


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)


def test_only_our_programs_get_our_numpy(workspace):
    workspace.fill()
    ask = "import numpy; print(numpy.owner)"
    assert workspace.run("import vehicle_coordination; " + ask).stdout == "system\n"
    ours = workspace.run(USE + ask)
    assert (ours.stdout, ours.stderr) == ("ours\n", "")


def test_missing_libraries_end_the_program_with_the_cure(workspace):
    done = workspace.run(USE)
    assert done.returncode == 2
    assert done.stderr.endswith("not installed; run `ros2 run coordination install_libraries`\n")


def test_old_libraries_are_used_with_a_warning(workspace):
    workspace.fill()
    (workspace.share / "constraints.txt").write_text("numpy==3\n")
    done = workspace.run(USE)
    assert done.returncode == 0
    assert "out of date" in done.stderr


def test_a_failed_install_keeps_the_old_libraries(workspace):
    workspace.fill()
    (workspace.python / "pip.py").write_text("raise SystemExit('no network')")
    done = workspace.run(INSTALL)
    assert done.returncode == 1
    assert done.stderr == "no network\ncoordination: pip failed, and nothing has changed\n"
    assert workspace.run(USE + "import numpy; print(numpy.owner)").stdout == "ours\n"
