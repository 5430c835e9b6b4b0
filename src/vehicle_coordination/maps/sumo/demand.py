"""The trips, vehicles and flows of a SUMO route file that cross one junction."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import count, islice, pairwise, takewhile
from pathlib import Path
from random import Random
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from vehicle_coordination.maps.sumo.files import Network, elements, fault, number
from vehicle_coordination.maps.sumo.vehicle_types import MOTOR_CLASSES, TypeCatalogue, VehicleType
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.scenario.settings import DAY
from vehicle_coordination.scenario.vehicles import MAX_ARRIVALS

_OPEN_FLOW_SECONDS = 3600.0
_NOT_VEHICLES = {
    "person": "pedestrians",
    "personFlow": "flows of pedestrians",
    "container": "containers",
    "containerFlow": "flows of containers",
    "include": "included files",
}


class Trip(NamedTuple):
    id: str
    depart: float
    type: VehicleType
    connections: tuple[Any, ...]
    """The lane-to-lane links through the junction that serve it."""
    depart_lane: str
    """The id of the lane that it starts in, if the file names one."""
    speed: float
    """Inf where the file gives no number."""
    speed_factor: float


def read_trips(path: Path, network: Network, node: Any, notes: list[str]) -> list[Trip]:
    """By time of departure, which counts from the first."""
    reader = _Reader(path, network, node, notes)
    trips = sorted(reader.trips(), key=lambda trip: trip.depart)
    left_out = [f"{what}: {total:,}" for what, total in reader.left_out.items()]
    if not trips:
        raise ScenarioError(
            f"{path}: no motor vehicle in it crosses junction {node.getID()!r}"
            + (f" ({'; '.join(left_out)})" if left_out else "")
        )
    notes += [f"Left out {text}." for text in left_out]
    first = trips[0].depart
    if first:
        notes.append(f"Time 0 is the first departure, SUMO's {first:.10g} s.")
    trips = [trip._replace(depart=trip.depart - first) for trip in trips]
    kept = [trip for trip in trips[:MAX_ARRIVALS] if trip.depart < DAY - 1]
    if len(kept) < len(trips):
        notes.append(
            f"Left out departures after {kept[-1].depart:.0f} s: a scenario holds "
            f"{MAX_ARRIVALS:,} vehicles and one day at most."
        )
    for name, uses in Counter(trip.id for trip in kept).items():
        if uses > 1:
            raise ScenarioError(f"{path}: the id {name!r} is used {uses} times")
    return kept


def links(incoming: Any, outgoing: Any, vehicle_class: str) -> tuple[Any, ...]:
    """The lane-to-lane links between two edges that a class may drive."""
    return tuple(
        link
        for link in incoming.getConnections(outgoing)
        if all(part.allows(vehicle_class) for part in (link, link.getFromLane(), link.getToLane()))
    )


class _Reader:
    def __init__(self, path: Path, network: Network, node: Any, notes: list[str]) -> None:
        self.left_out: Counter[str] = Counter()
        self._path, self._network, self._node, self._notes = path, network, node, notes
        self._random = Random(0)  # The same files always give the same scenario.
        self._types = TypeCatalogue(path, self._random, notes)
        self._routes: dict[str, Element] = {}
        self._ways: dict[tuple[Any, Any, str], tuple[Any, ...]] = {}

    def trips(self) -> Iterator[Trip]:
        children = elements(self._path)
        if (root := next(children).tag) == "net":
            raise ScenarioError(f"{self._path}: is not a route file: it holds <{root}>")
        for child in children:
            for element in child if child.tag == "interval" else [child]:
                if child.tag == "interval":
                    element.attrib = child.attrib | element.attrib
                if element.tag in ("trip", "vehicle", "flow"):
                    yield from self._trips_of(element)
                elif element.tag in ("route", "routeDistribution"):
                    self._routes |= {e.attrib["id"]: e for e in element.iter() if e.get("id")}
                elif element.tag in _NOT_VEHICLES:
                    self.left_out[_NOT_VEHICLES[element.tag]] += 1
                else:
                    self._types.add(self._path, element)

    def _trips_of(self, element: Element) -> Iterator[Trip]:
        if not element.get("id"):
            raise fault(self._path, element, "has no id")
        lane = element.get("departLane", "")
        by_keyword = element.get("departSpeed", "max").isalpha()
        speed = math.inf if by_keyword else number(self._path, element, "departSpeed", 0.0)
        for name, depart in self._departures(element):
            kind = self._types.draw(element.get("type", "DEFAULT_VEHTYPE"))
            if kind.vehicle_class not in MOTOR_CLASSES:
                self.left_out[f"trips of class {kind.vehicle_class}"] += 1
                continue
            edges = self._edges(element, kind.vehicle_class)
            passages = [pair for pair in pairwise(edges) if pair[0].getToNode() is self._node]
            if not edges:
                self.left_out["trips with no way from edge to edge"] += 1
            elif not passages:
                self.left_out["trips that do not cross the junction"] += 1
            elif not (served := links(*passages[0], kind.vehicle_class)):
                self.left_out["trips whose turn no lane allows"] += 1
            else:
                if len(passages) > 1:
                    self.left_out["repeated crossings by one vehicle"] += len(passages) - 1
                if element.find(".//stop") is not None:
                    self.left_out["the scheduled stops of vehicles"] += 1
                factor = number(self._path, element, "speedFactor", kind.speed_factor, 0.01)
                yield Trip(name, depart, kind, served, f"{edges[0].getID()}_{lane}", speed, factor)

    def _departures(self, element: Element) -> Iterator[tuple[str, float]]:
        name = element.attrib["id"]
        if element.tag == "flow":
            for index, time in enumerate(self._flow_times(element)):
                yield f"{name}.{index}", time
        elif "depart" not in element.attrib:
            raise fault(self._path, element, "has no depart time")
        elif element.get("depart") in ("triggered", "containerTriggered", "split"):
            self.left_out["vehicles that wait for a trigger"] += 1
        elif element.get("depart") in ("begin", "now"):
            yield name, 0.0
        else:
            yield name, number(self._path, element, "depart", 0.0)

    def _flow_times(self, flow: Element) -> Iterator[float]:
        def value(key: str, default: float = 0.0, least: float = 0.0) -> float:
            return number(self._path, flow, key, default, least)

        begin, end, total = value("begin"), value("end", math.inf), value("number", math.inf)
        hourly = next((key for key in ("vehsPerHour", "perHour") if key in flow.attrib), None)
        if end == total == math.inf:
            self._note(f"Flows without an end run for {_OPEN_FLOW_SECONDS:.0f} s.")
            end = begin + _OPEN_FLOW_SECONDS
        poisson = re.fullmatch(r"\s*exp\((.*)\)\s*", flow.get("period", ""))
        if poisson or "probability" in flow.attrib:
            self._note("Random flows were drawn once, as Poisson arrivals.")
            drawn = Element("flow", flow.attrib, period=poisson[1]) if poisson else flow
            rate = number(self._path, drawn, "period" if poisson else "probability", 0.0)
            times = self._poisson(begin, rate)
        else:
            if hourly:
                rate = value(hourly) / 3600
            elif "period" in flow.attrib:
                rate = 1 / value("period", least=1e-3)
            elif total < math.inf:
                rate = total / max(min(end - begin, DAY), 1e-3)
            else:
                raise fault(self._path, flow, "needs vehsPerHour, period, probability or number")
            times = (begin + index / rate for index in count())
        # One more than a scenario holds, so that the cut is reported.
        most = int(min(total, MAX_ARRIVALS + 1)) if rate else 0
        return islice(takewhile(lambda time: time < end - 1e-6, times), most)

    def _poisson(self, time: float, rate: float) -> Iterator[float]:
        while True:
            time += self._random.expovariate(rate)
            yield time

    def _edges(self, element: Element, vehicle_class: str) -> list[Any]:
        """The vehicle's way; empty if there is none."""
        route = next((each for each in element if each.tag in ("route", "routeDistribution")), None)
        if "route" in element.attrib:
            route = self._route(element, element.attrib["route"])
        if route is not None and route.tag == "routeDistribution":
            choices = route.findall("route")
            weights = [number(self._path, each, "probability", 1.0) for each in choices]
            if not sum(weights):
                raise fault(self._path, route, "has no route with a probability above 0")
            route = self._random.choices(choices, weights)[0]
            if "refId" in route.attrib:
                route = self._route(element, route.attrib["refId"])
        if route is not None:
            return [self._edge(element, name) for name in route.get("edges", "").split()]
        if "from" not in element.attrib or "to" not in element.attrib:
            return []
        names = [element.attrib["from"], *element.get("via", "").split(), element.attrib["to"]]
        stops = [self._edge(element, name) for name in names]
        edges = stops[:1]
        for leg in pairwise(stops):
            if (key := (*leg, vehicle_class)) not in self._ways:
                found, _ = self._network.net.getFastestPath(*leg, vClass=vehicle_class)
                self._ways[key] = found or ()
            if not self._ways[key]:
                return []
            edges += self._ways[key][1:]
        return edges

    def _route(self, element: Element, name: str) -> Element:
        if name not in self._routes:
            raise fault(self._path, element, f"route {name!r} is not defined before it")
        return self._routes[name]

    def _edge(self, element: Element, name: str) -> Any:
        if not self._network.net.hasEdge(name):
            raise fault(self._path, element, f"edge {name!r} is not in {self._network.path.name}")
        return self._network.net.getEdge(name)

    def _note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)
