"""SUMO's vehicle types, with the defaults that it gives each vehicle class."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from xml.etree.ElementTree import Element

from vehicle_coordination.maps.sumo.files import elements, fault, number
from vehicle_coordination.scenario.model import Body, ScenarioError


@dataclass(frozen=True)
class VehicleType:
    name: str
    vehicle_class: str
    body: Body
    acceleration: float
    braking: float
    top_speed: float
    speed_factor: float = 1.0


# Length, width, acceleration, braking and top speed, as SUMO 1.28 reports them.
_CAR = (5.0, 1.8, 2.6, 4.5, 55.56)
_VAN = (6.5, 2.16, 2.6, 4.5, 55.56)
_CARS = "passenger private taxi hov evehicle vip army authority custom1 custom2 ignoring"
MOTOR_CLASSES = dict.fromkeys(_CARS.split(), _CAR) | {
    "delivery": _VAN,
    "emergency": _VAN,
    "truck": (7.1, 2.4, 1.3, 4.0, 36.11),
    "trailer": (16.5, 2.55, 1.1, 4.0, 36.11),
    "bus": (12.0, 2.5, 1.2, 4.0, 27.78),
    "coach": (14.0, 2.6, 2.0, 4.0, 27.78),
    "motorcycle": (2.2, 0.9, 6.0, 10.0, 55.56),
    "moped": (2.1, 0.78, 1.1, 7.0, 16.67),
}
_BUILT_IN = {
    "DEFAULT_VEHTYPE": "passenger",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_PEDTYPE": "pedestrian",
    "DEFAULT_RAILTYPE": "rail",
}
_CLASS_BY_WORD = {
    "motorbike": "motorcycle",
    "van": "delivery",
    "lorry": "truck",
    "bike": "bicycle",
    **{name: name for name in (*MOTOR_CLASSES, "bicycle", "pedestrian", "tram", "rail")},
}


def default_type(name: str, vehicle_class: str) -> VehicleType:
    length, width, *motion = MOTOR_CLASSES.get(vehicle_class, _CAR)
    return VehicleType(name, vehicle_class, Body(length, width), *motion)


class TypeCatalogue:
    """The types of a route file. Those that it lacks are looked for in the files beside it."""

    def __init__(self, path: Path, random: Random, notes: list[str]) -> None:
        self._path, self._random, self._notes = path, random, notes
        self._definitions: dict[str, tuple[Path, Element]] = {}
        self._types: dict[str, VehicleType] = {}
        self._looked_around = False

    def add(self, path: Path, element: Element) -> None:
        for each in element.iter():
            if each.tag in ("vType", "vTypeDistribution") and "id" in each.attrib:
                self._definitions.setdefault(each.attrib["id"], (path, each))

    def draw(self, name: str) -> VehicleType:
        """The named type, or a member of the named distribution."""
        path, element = self._definition(name)
        if element.tag == "vType":
            return self._type(name)
        names = element.get("vTypes", "").split()
        names += [each.get("id", each.get("refId", "")) for each in element.findall("vType")]
        weights = [number(*self._definition(each), "probability", 1.0) for each in names]
        for index, text in enumerate(element.get("probabilities", "").split()[: len(names)]):
            stated = Element(element.tag, id=name, probabilities=text)
            weights[index] = number(path, stated, "probabilities", 1.0)
        if not sum(weights):
            raise fault(path, element, "has no type with a probability above 0")
        return self._type(self._random.choices(names, weights)[0])

    def _definition(self, name: str) -> tuple[Path, Element]:
        if name not in self._definitions and name not in _BUILT_IN:
            self._look_around()
        if name not in self._definitions:
            words = re.findall("[a-z]+", name.lower())
            guess = next((_CLASS_BY_WORD[w] for w in words if w in _CLASS_BY_WORD), "passenger")
            if name not in _BUILT_IN:
                self._notes.append(f"Type {name!r} is not defined: assumed SUMO's default {guess}.")
            self.add(self._path, Element("vType", id=name, vClass=_BUILT_IN.get(name, guess)))
        return self._definitions[name]

    def _look_around(self) -> None:
        if self._looked_around:
            return
        self._looked_around = True
        for path in sorted(self._path.parent.iterdir()):
            if re.search(r"(\.add|type.*)\.xml(\.gz)?$", path.name, re.IGNORECASE):
                # Nobody asked for this file, so its faults are not the import's.
                with suppress(ScenarioError):
                    for element in elements(path):
                        self.add(path, element)

    def _type(self, name: str) -> VehicleType:
        if name not in self._types:
            path, element = self._definition(name)
            note = f"Took vehicle types from {path.name}."
            if path != self._path and note not in self._notes:
                self._notes.append(note)
            usual = default_type(name, element.get("vClass", "passenger"))
            self._types[name] = replace(
                usual,
                body=Body(
                    number(path, element, "length", usual.body.length, 0.1),
                    number(path, element, "width", usual.body.width, 0.1),
                ),
                acceleration=number(path, element, "accel", usual.acceleration, 0.01),
                braking=number(path, element, "decel", usual.braking, 0.01),
                top_speed=number(path, element, "maxSpeed", usual.top_speed, 0.1),
                speed_factor=_mean_speed_factor(path, element),
            )
        return self._types[name]


def _mean_speed_factor(path: Path, element: Element) -> float:
    if normal := re.match(r"\s*normc?\(([^,)]*)", element.get("speedFactor", "")):
        element = Element(element.tag, element.attrib, speedFactor=normal[1])
    return number(path, element, "speedFactor", 1.0, 0.01)
