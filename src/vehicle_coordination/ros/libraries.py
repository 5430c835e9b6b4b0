"""The libraries from pip in a colcon workspace, where only this package's programs may see them.

They are in a folder of their own, since NumPy at our version would break other ROS programs.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

_BESIDE_PACKAGE = Path(__file__).parents[2] / "vehicle_coordination.libraries"
_PINS = "constraints.txt"
_NOT_FROM_ROSDEP = ("highspy", "mcap", "osqp")
_ALSO = ("coverage",)
"""numba imports it where it finds it, and fails on the old one that comes with colcon."""
_CURE = "run `ros2 run coordination install_libraries`"


def libraries_folder() -> Path:
    """scripts/setup names its own."""
    return Path(os.environ.get("COORDINATION_LIBRARIES") or _BESIDE_PACKAGE)


def use_libraries() -> None:
    """Before the first import of any of them. Ends the program if they are missing."""
    folder = libraries_folder()
    if folder.is_dir():
        sys.path.insert(0, str(folder))
    if not all(map(find_spec, _NOT_FROM_ROSDEP)):
        print(f"coordination: its libraries are not installed; {_CURE}", file=sys.stderr)
        sys.exit(2)
    if (pins := folder / _PINS).exists() and pins.read_text() != (_share() / _PINS).read_text():
        print(f"coordination: its libraries are out of date; {_CURE}", file=sys.stderr)


def install_libraries() -> int:
    project = tomllib.loads((_share() / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    parser = argparse.ArgumentParser(description="Install the libraries, and compile the solvers.")
    for name, packages in extras.items():
        parser.add_argument(f"--{name}", action="store_true", help=f"also {', '.join(packages)}")
    chosen = [name for name, wanted in vars(parser.parse_args()).items() if wanted]
    wanted = [*project["dependencies"], *_ALSO, *(each for name in chosen for each in extras[name])]
    if (
        "COORDINATION_LIBRARIES" in os.environ
        or not (_BESIDE_PACKAGE.parent / "coordination").is_dir()
    ):
        parser.error("this is for a colcon workspace; scripts/setup looks after .workspace/")
    # The old ones stay until the new are whole: at a test track the network may be gone.
    fresh = _BESIDE_PACKAGE.with_suffix(".partial")
    shutil.rmtree(fresh, ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "install", "--no-warn-conflicts", "--target", str(fresh)]
    if subprocess.run([*pip, "--constraint", str(_share() / _PINS), *wanted]).returncode:
        print("coordination: pip failed, and nothing has changed", file=sys.stderr)
        return 1
    shutil.copy(_share() / _PINS, fresh)
    shutil.rmtree(_BESIDE_PACKAGE, ignore_errors=True)
    fresh.rename(_BESIDE_PACKAGE)
    paths = os.pathsep.join([str(_BESIDE_PACKAGE), *sys.path])
    precompile = sys.executable, "-m", "vehicle_coordination.simulator.precompile"
    status = subprocess.run(precompile, env=os.environ | {"PYTHONPATH": paths}).returncode
    if not status:
        print(f"Ready. The libraries are in {_BESIDE_PACKAGE}")
    return status


def _share() -> Path:
    from ament_index_python import get_package_share_path

    return get_package_share_path("coordination")
