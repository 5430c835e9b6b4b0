"""The largest body and gap among the vehicles to come. SUMO reads its demand only as it goes."""

import tempfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from vehicle_coordination.cosimulation.network import UNSERVED, Sumo
from vehicle_coordination.cosimulation.options import Options
from vehicle_coordination.maps.sumo.files import elements
from vehicle_coordination.scenario.model import Body

_DEFAULT_TYPE = "DEFAULT_VEHTYPE"
_NAMING = ("type", "vTypes")


class Fleet(NamedTuple):
    largest: Body
    min_gap: float


def survey(sumo: Sumo, options: Options) -> Fleet:
    """SUMO itself fills in what the types leave to their class."""
    types, used = ElementTree.Element("additional"), {_DEFAULT_TYPE}
    members: dict[str, list[str]] = {}
    for file in options.demand:
        _scan(file, types, used, members)
    used.update(name for each in list(used) for name in members.get(each, ()))
    with tempfile.TemporaryDirectory() as folder:
        ElementTree.ElementTree(types).write(file := Path(folder, "types.xml"))
        quiet = "--no-warnings", "--xml-validation", "never"
        sumo.start(["sumo", "-n", str(options.network), "-a", str(file), *quiet])
    try:
        api = sumo.vehicletype
        names = [name for name in api.getIDList() if name in used]
        names = [name for name in names if api.getVehicleClass(name) not in UNSERVED] or names
        largest = Body(max(map(api.getLength, names)), max(map(api.getWidth, names)))
        return Fleet(largest, max(map(api.getMinGap, names)))
    finally:
        sumo.close()


def _scan(
    file: Path, types: ElementTree.Element, used: set[str], members: dict[str, list[str]]
) -> None:
    for top in elements(file):
        for element in top.iter():
            if element.tag == "vType":
                types.append(element)
            elif element.tag == "vTypeDistribution":
                nested = [each.get("id") or each.get("refId", "") for each in element]
                members[element.get("id", "")] = nested + element.get("vTypes", "").split()
            elif element.tag == "include":
                _scan(file.parent / element.get("href", ""), types, used, members)
            else:
                used.update(name for key in _NAMING for name in element.get(key, "").split())
