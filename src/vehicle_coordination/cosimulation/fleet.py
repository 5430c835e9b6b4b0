"""The sizes, gaps and classes of the vehicles to come. SUMO reads its demand only as it goes."""

import tempfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from vehicle_coordination.cosimulation.network import Sumo
from vehicle_coordination.cosimulation.options import Options
from vehicle_coordination.maps.sumo.index import DemandIndex
from vehicle_coordination.maps.sumo.vehicle_types import UNSERVED
from vehicle_coordination.maps.xml_files import elements
from vehicle_coordination.scenario.model import Body


class Fleet(NamedTuple):
    largest: Body
    min_gap: float
    classes: frozenset[str]
    desired_speeds: dict[str, float]
    """Each type's `desiredMaxSpeed`."""
    cycles: frozenset[str] = frozenset()
    """The classes of the vehicles that never take part, such as bicycles."""
    has_walkers: bool = False

    def without_people(self) -> "Fleet":
        return self._replace(cycles=frozenset(), has_walkers=False)


def survey(sumo: Sumo, options: Options) -> Fleet:
    """SUMO itself fills in what the types leave to their class."""
    types, index = ElementTree.Element("additional"), DemandIndex(options.demand)
    types.extend(each for each in index.types.values() if each.tag == "vType")
    used = index.types_used()
    with tempfile.TemporaryDirectory() as folder:
        ElementTree.ElementTree(types).write(file := Path(folder, "types.xml"))
        quiet = "--no-warnings", "--xml-validation", "never"
        sumo.start(["sumo", "-n", str(options.network), "-a", str(file), *quiet])
    try:
        api = sumo.vehicletype
        names = [name for name in api.getIDList() if name in used]
        classes = set(map(api.getVehicleClass, names))
        names = [name for name in names if api.getVehicleClass(name) not in UNSERVED] or names
        return Fleet(
            Body(max(map(api.getLength, names)), max(map(api.getWidth, names))),
            max(map(api.getMinGap, names)),
            frozenset(map(api.getVehicleClass, names)),
            {name: index.desired_speed(name) for name in names},
            (UNSERVED - {"pedestrian"}) & classes,
            _has_walkers(options.demand),
        )
    finally:
        sumo.close()


def _has_walkers(files: list[Path]) -> bool:
    return any(
        each.tag in ("person", "personFlow")
        or (each.tag == "include" and _has_walkers([file.parent / each.get("href", "")]))
        for file in files
        for top in elements(file)
        for each in top.iter()
    )
