"""Adds to an imported site those crosswalks and cycle routes that its signals could protect."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from vehicle_coordination.maps.lanes.courses import Course
from vehicle_coordination.maps.lanes.crosswalks import crosswalks_at
from vehicle_coordination.maps.lanes.cycle_lanes import cycle_junction
from vehicle_coordination.maps.lanes.layout import Layout
from vehicle_coordination.maps.lanes.model import CYCLES_ONLY, LaneMap, MapJunction
from vehicle_coordination.road.signal_groups import ON_THE_LINE
from vehicle_coordination.road.streams import Rule, Streams
from vehicle_coordination.scenario.model import BICYCLE, Route, ScenarioError, Signals, Site
from vehicle_coordination.scenario.wording import count, listing


class WaysForPeople:
    def __init__(self, lane_map: LaneMap, junction: MapJunction) -> None:
        self._map, self._junction = lane_map, junction
        self.notes: list[str] = []
        self._crosswalks = crosswalks_at(lane_map, junction, self.notes)
        self._assumed = {each.id for each in lane_map.crosswalks if not each.is_stated}
        self.stated_crosswalks = [each for each in self._crosswalks if each.id not in self._assumed]
        """Stop lines are set back for these."""
        self.cycle_courses: list[Course] = []

    def added_to(self, site: Site, courses: Sequence[Course]) -> Site:
        """`courses` are those of the site's routes."""
        routes = {course: _cycle_route(course) for course in self._lay_out_cycle_lanes(courses)}
        site = replace(
            site, crosswalks=tuple(self._crosswalks), cycle_routes=tuple(routes.values())
        )
        if not (site.crosswalks or site.cycle_routes):
            return site
        causes, left_out = _unprotected(site), defaultdict(list)
        for name, cause in causes.items():
            left_out[cause].append(name)
        self.notes += [f"Left out {cause.format(listing(ids))}." for cause, ids in left_out.items()]
        self.cycle_courses = [course for course, route in routes.items() if route.id not in causes]
        crosswalks = tuple(each for each in site.crosswalks if each.id not in causes)
        if assumed := [each.id for each in crosswalks if each.id in self._assumed]:
            self.notes.append(f"Took footways across a road for crosswalks: {listing(assumed)}.")
        if crosswalks or self.cycle_courses:
            self.notes.append(
                f"Took {count(len(crosswalks), 'crosswalk')} and "
                f"{count(len(self.cycle_courses), 'cycle route')}. They have no effect until the "
                "scenario has people or `signals: true`."
            )
        cycle_routes = tuple(routes[course] for course in self.cycle_courses)
        return replace(site, crosswalks=crosswalks, cycle_routes=cycle_routes)

    def _lay_out_cycle_lanes(self, courses: Sequence[Course]) -> list[Course]:
        if not (found := cycle_junction(self._map, self._junction, courses)):
            return []
        layout = Layout(*found, "For cyclists at this junction")
        # Where cyclists share the whole way with motor vehicles, they ride on those routes.
        if not (ways := [way for way in layout.ways if way.classes == CYCLES_ONLY]):
            return []
        try:
            laid = layout.courses(ways, BICYCLE, self._crosswalks)
        except ScenarioError as error:  # The junction can still be driven.
            self.notes.append(f"{error}.")
            return []
        notes = *layout.notes_on_left_out(), *layout.notes_on_arms(laid)
        self.notes += [f"For cyclists: {note}" for note in notes]
        return laid


def _cycle_route(course: Course) -> Route:
    return replace(course.route(), id=f"cycle_{course.id}", arm="")


def _unprotected(site: Site) -> dict[str, str]:
    """By id, why no signal could serve it: the rest of a note, with a place for the ids."""
    streams, causes = Streams(replace(site, signals=Signals())), {}
    routes = [route.id for route in site.routes]

    def meets_early(way: str, other: str) -> bool:
        meeting = streams.meeting(way, None, other)
        is_early = meeting is not None and meeting.own[0] < -ON_THE_LINE
        return is_early and streams.rule(way, other) is not Rule.BESIDE

    for name in (crosswalk.id for crosswalk in site.crosswalks):
        if any(meets_early(route, name) for route in routes):
            causes[name] = "crosswalks that begin before a route's stop line: {}"
        elif not any(streams.meeting(route, None, name) for route in routes):
            causes[name] = "crosswalks that no route crosses: {}"
    others = routes + [each.id for each in site.crosswalks if each.id not in causes]
    for name in (route.id for route in site.cycle_routes):
        if any(meets_early(route, name) for route in routes):
            causes[name] = "cycle routes that cross a route before its stop line: {}"
        elif any(meets_early(name, other) for other in others):
            causes[name] = "cycle routes that cross another way before their own stop line: {}"
    return causes
