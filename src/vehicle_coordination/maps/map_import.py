"""Turns one junction of a Lanelet2 or OpenDRIVE map into a scenario file."""

import math
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from vehicle_coordination.maps.lanelet.reader import read_lanelets
from vehicle_coordination.maps.lanes.courses import Course
from vehicle_coordination.maps.lanes.layout import Layout, ways_of
from vehicle_coordination.maps.lanes.model import LaneMap, MapJunction
from vehicle_coordination.maps.lanes.people import WaysForPeople
from vehicle_coordination.maps.lanes.picture import draw_import, draw_junctions
from vehicle_coordination.maps.lines import as_line, as_point
from vehicle_coordination.maps.opendrive.reader import read_opendrive
from vehicle_coordination.maps.output import check_output, write_scenario
from vehicle_coordination.maps.scenario_text import (
    LIGHT_DURATION,
    LIGHT_RATE,
    light_demand,
    notes_on_zones,
    scenario_text,
    top_speed,
)
from vehicle_coordination.maps.xml_files import elements
from vehicle_coordination.scenario.model import Body, ScenarioError, Site
from vehicle_coordination.scenario.wording import count, listing

_CAR = Body(5.0, 1.8)
_WITHIN = 8.0  # Metres from a junction's lanes at which a lanelet's middle still lies in it.
_FEWEST_APPROACHES = 3  # Fewer share the demand of so many, or a seed might bring no vehicle.


class Listed(NamedTuple):
    id: str
    x: float
    y: float
    routes: int


def read_map(path: Path) -> LaneMap:
    root, *children = elements(path)
    if root.tag == "osm":
        return read_lanelets(path, children)
    if root.tag == "OpenDRIVE":
        return read_opendrive(path, children)
    cure = "; for a SUMO network, use import-sumo" if root.tag == "net" else ""
    raise ScenarioError(f"{path}: is neither Lanelet2 nor OpenDRIVE: it holds <{root.tag}>{cure}")


def list_junctions(path: Path, picture: Path) -> tuple[list[Listed], list[str]]:
    """Draws them too, and returns them with notes."""
    check_output(picture, [path])
    lane_map = read_map(path)
    junctions = lane_map.without_forks()
    listed = [
        Listed(each.id, round(each.middle.real, 1), round(each.middle.imag, 1), len(ways_of(each)))
        for each in junctions
    ]
    title = f"{path.name}: {count(len(junctions), 'junction')}"
    return listed, _notes_on_map(lane_map) + draw_junctions(picture, title, lane_map, junctions)


def picture_of(out: Path) -> Path:
    return out.with_name(f"{out.name if out.suffix.lower() == '.png' else out.stem}.png")


def import_map(path: Path, name: str, out: Path) -> list[str]:
    """Write the scenario to `out` and its picture beside it, and return notes.

    Raises ScenarioError, and then writes nothing.
    """
    check_output(out, [path])
    check_output(picture_of(out), [path])
    lane_map = read_map(path)
    junction = _find(path, lane_map, name.strip())
    layout = Layout(lane_map, junction, subject := f"{path}: junction {name!r}")
    people = WaysForPeople(lane_map, junction)
    courses = layout.courses(layout.ways, _CAR, people.stated_crosswalks)
    site = Site(routes=tuple(course.route() for course in courses), largest_body=_CAR)
    siblings = Counter(course.approach for course in courses)
    rate = LIGHT_RATE * max(_FEWEST_APPROACHES / len(siblings), 1.0)
    notes = [
        "Left out signals, rules of priority, lane changes, and lanes that are closed to cars "
        "and bicycles.",
        f"A map has no demand: {light_demand(rate)}, all cars.",
        *_notes_on_map(lane_map, courses),
        *layout.notes(courses),
        *notes_on_zones(site, subject),
    ]
    unmarked = (course for course in courses if not course.has_stop_line)
    if bare := [
        each.way.entry.id for each in unmarked if math.isclose(each.stop, each.edge, abs_tol=0.01)
    ]:
        notes.append(f"The map has no stop line for {listing(bare, 8)}: took the junction's edge.")
    if junction.is_fork:
        notes.append("Lanes only part here: none cross or merge.")
    site = people.added_to(site, courses)
    notes += people.notes
    flows = [
        {
            "route": course.id,
            "type": "car",
            "rate": round(rate / siblings[course.approach], 5),
        }
        for course in courses
    ]
    car = {"length": _CAR.length, "width": _CAR.width}
    title = f"Junction {junction.id} of {path.name}: {count(len(courses), 'route')}"
    text = scenario_text(
        [f"{title}, in the map's own frame.", *notes],
        {"duration": LIGHT_DURATION, **lane_map.frame},
        {"car": car | {"desired_speed": max(map(top_speed, site.routes))}},
        site,
        ("flows", flows),
    )
    notes += write_scenario(out, text)
    notes += draw_import(picture_of(out), title, lane_map, courses, people.cycle_courses, site)
    return [f"{title}.", *notes]


def _find(path: Path, lane_map: LaneMap, name: str) -> MapJunction:
    found = [junction for junction in lane_map.junctions if name in (junction.id, *junction.parts)]
    if not found and name in lane_map.places:
        found = [each for each in lane_map.junctions if name in (lane.id for lane in each.lanes)]
        found = [each for each in found if not each.is_fork] or found
    if len(found) > 1:
        several = listing(junction.id for junction in found)
        raise ScenarioError(
            f"{path}: --junction: lanelet {name} lies in several; name one: {several}"
        )
    if found:
        return found[0]
    junctions = lane_map.without_forks()
    if (place := lane_map.places.get(name)) is None:
        names = [junction.id for junction in junctions]
        cause = f"there is no {'lanelet' if lane_map.places else 'junction'} {name!r}"
        names = get_close_matches(name, names) + names
    else:
        point = as_point(place)
        gaps = [min(as_line(lane.line).distance(point) for lane in e.lanes) for e in junctions]
        nearest = sorted(zip(gaps, junctions, strict=True), key=lambda pair: pair[0])
        if nearest and nearest[0][0] < _WITHIN:
            return nearest[0][1]
        cause, names = f"lanelet {name} lies in no junction", [each.id for _, each in nearest]
    raise ScenarioError(
        f"{path}: --junction: {cause}; the junctions are: {listing(names)}. "
        "Without --junction, they are drawn"
    )


def _notes_on_map(lane_map: LaneMap, courses: Sequence[Course] = ()) -> list[str]:
    """A list of repairs may be cut short, so those on the routes come first."""
    used = {lane.id for course in courses for lane in course.used()}
    repairs = (
        f"{what}: {listing(sorted(names, key=lambda name: used.isdisjoint(name.split())))}."
        for what, names in lane_map.repairs.items()
    )
    return [*lane_map.notes, *repairs]
