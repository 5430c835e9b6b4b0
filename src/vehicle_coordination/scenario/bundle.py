"""The scenarios that come with the package."""

import os
from pathlib import Path

from vehicle_coordination.scenario.document import suggest
from vehicle_coordination.scenario.model import ScenarioError


def bundled_scenarios() -> dict[str, Path]:
    here = Path(__file__).resolve().parent
    installed = here / "bundled"
    folder = installed if installed.is_dir() else here.parents[2] / "config" / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def locate(source: str | Path) -> Path:
    """The file of that name if there is one, else the bundled scenario."""
    # Unlike Path's methods, os.path's never raise on a name that no file could have.
    path = Path(os.path.expanduser(source))  # noqa: PTH111
    if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112
        return path
    bundled = bundled_scenarios()
    name = str(source).removesuffix(".yaml")
    if name in bundled:
        return bundled[name]
    if os.sep in name or path.suffix:
        raise ScenarioError(f"{source}: there is no such file")
    raise ScenarioError(f"{source}: is no file and no bundled scenario; {suggest(name, bundled)}")
