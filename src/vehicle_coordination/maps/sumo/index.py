"""What SUMO's files define and name, for the little that SUMO itself does not report."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element

from vehicle_coordination.maps.xml_files import elements

_DEFAULT_TYPE = "DEFAULT_VEHTYPE"
_TRAVELLERS = ("vehicle", "trip", "flow")
_TYPED = (*_TRAVELLERS, "person", "personFlow", "container", "containerFlow", "interval")


class DemandIndex:
    def __init__(self, files: Iterable[Path]) -> None:
        self.types: dict[str, Element] = {}
        """Each `vType` and `vTypeDistribution`, by id."""
        self.has_vehicles = False
        self._named: set[str] = set()
        self._with_speed: set[str] = set()
        self._seen: set[Path] = set()
        for file in files:
            self._scan(file)

    def types_used(self) -> set[str]:
        """With the members of distributions, and the type that SUMO falls back on."""
        named = self._named | {_DEFAULT_TYPE}
        return named.union(*(members(self.types[name]) for name in named & self.types.keys()))

    def states_speed(self, vehicle: str) -> bool:
        """Whether it, or its flow, has a number for `departSpeed` and not a keyword."""
        return not self._with_speed.isdisjoint((vehicle, vehicle.rpartition(".")[0]))

    def desired_speed(self, kind: str) -> float:
        """A type's `desiredMaxSpeed`. SUMO has checked it, but its API does not give it."""
        return float(self.types.get(kind, Element("vType")).get("desiredMaxSpeed", "inf"))

    def _scan(self, file: Path) -> None:
        if file.resolve() in self._seen:
            return
        self._seen.add(file.resolve())
        for element in (each for top in elements(file) for each in top.iter()):
            name = element.get("id", "")
            if element.tag in ("vType", "vTypeDistribution") and name:
                self.types.setdefault(name, element)
            elif element.tag == "include":
                self._scan(file.parent / element.get("href", ""))
            elif element.tag in _TYPED:
                self._named.update(element.get("type", "").split())
            if element.tag in _TRAVELLERS:
                self.has_vehicles = True
                if not element.get("departSpeed", "max").isalpha():
                    self._with_speed.add(name)


def members(element: Element) -> list[str]:
    """The types of a distribution; none for a single type."""
    nested = [each.get("id") or each.get("refId", "") for each in element.findall("vType")]
    return nested + element.get("vTypes", "").split()
