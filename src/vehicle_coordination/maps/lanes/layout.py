"""Lays out the routes of an import, from any kind of map, and says what that took."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from vehicle_coordination.maps.lanes.arms import APPROACH_LENGTH, EXIT_LENGTH, Arm
from vehicle_coordination.maps.lanes.courses import Course, courses_of
from vehicle_coordination.maps.lanes.crosswalks import stop_before
from vehicle_coordination.maps.lanes.ends import Surroundings
from vehicle_coordination.maps.lanes.mending import WIDEST_GAP
from vehicle_coordination.maps.lanes.model import USUAL_LIMIT, LaneMap, MapJunction
from vehicle_coordination.maps.lanes.roundabouts import ways_round
from vehicle_coordination.maps.lanes.spacing import give_least_room, space_out
from vehicle_coordination.maps.lanes.ways import Way, ways_through
from vehicle_coordination.scenario.model import Body, Crosswalk, ScenarioError
from vehicle_coordination.scenario.settings import MAX_ROUTE_LENGTH, MAX_ROUTES
from vehicle_coordination.scenario.wording import listing

_LONGEST_WAY = MAX_ROUTE_LENGTH - 200  # The rest is for its arms.
_NO_LIMIT = f"state no speed limit: took {USUAL_LIMIT * 3.6:g} km/h"
_MOST_NAMED = 8


def ways_of(junction: MapJunction) -> list[Way]:
    """None turns round into a two-way lane that it came by: its own followers would block it."""
    ways = ways_round(junction) if junction.parts else ways_through(junction)
    return [way for way in ways if way.exit is not way.entry.opposite]


class Layout:
    """`subject` begins each error. The map's lanes get the changes of lane that arms need."""

    def __init__(self, lane_map: LaneMap, junction: MapJunction, subject: str) -> None:
        self._map, self._members, self._subject = lane_map, set(junction.lanes), subject
        self._parts, self._around = junction.parts, Surroundings(lane_map)
        self._around.add_lane_changes(junction)
        self.ways = ways_of(junction)
        self._left_out: dict[str, list[str]] = defaultdict(list)

    def courses(
        self,
        ways: Sequence[Way],
        body: Body,
        crosswalks: Sequence[Crosswalk],
        *,
        in_full: bool = False,
    ) -> list[Course]:
        """For those of the ways that have room. `in_full` extends arms to their usual length."""
        if len(ways) > MAX_ROUTES:
            raise self._error(f"more than the {MAX_ROUTES} ways that a scenario holds lead")
        while ways:
            courses = courses_of(ways, self._members, self._map.stop_lines)
            longest = max(courses, key=lambda course: course.length)
            if longest.length > _LONGEST_WAY:
                raise ScenarioError(
                    f"{self._subject}: the way {longest.id} through it is {longest.length:,.0f} m "
                    f"long, and a scenario holds {_LONGEST_WAY:,} m"
                )
            give_least_room(courses, body)
            for course in courses:
                stop_before(crosswalks, course, body)
            give_least_room([course for course in courses if course.is_set_back], body)
            if len(kept := self._without(courses, breaks_only=True)) == len(ways):
                for course in courses if in_full else ():
                    self._extend(course.approach, APPROACH_LENGTH - course.stop)
                    self._extend(course.exit, EXIT_LENGTH)
                space_out(courses, body, self._around.in_the_way)
                if len(kept := self._without(courses, breaks_only=False)) == len(ways):
                    return courses
            ways = kept
        raise self._error("no way leads")

    def notes(self, courses: Sequence[Course]) -> Iterator[str]:
        if self._parts:
            yield f"Took the whole roundabout; the ids that stand for it: {_named(self._parts)}."
        yield from self.notes_on_left_out()
        yield from _notes_on_lanes(courses)
        if narrow := [course.way.entry.id for course in courses if course.narrow_road]:
            yield (
                f"The largest bodies pass within 0.2 m of each other in lanes {_named(narrow)}. "
                "Those of one road are one `arm`, on which such vehicles keep in single file."
            )
        if moved := [course.way.entry.id for course in courses if course.is_set_back]:
            yield f"Set the stop line of {_named(moved)} back, to before a crosswalk."
        yield from self.notes_on_arms(courses)

    def notes_on_arms(self, courses: Sequence[Course]) -> Iterator[str]:
        arms = {("Approach", course.way.entry.id): course.approach for course in courses}
        arms |= {("Exit", course.way.exit.id): course.exit for course in courses}
        for (role, name), arm in arms.items():
            if arm.made_up >= 0.5:
                how = "in a bend, to keep clear of others" if arm.bend else "in a straight line"
                yield f"{role} {name} is extended beyond the map by {arm.made_up:.0f} m, {how}."
            elif arm.length >= arm.real and (cause := self._break_at(arm)):
                yield f"{role} {name} is only {arm.real:.0f} m long, because {cause}."

    def _error(self, ways: str) -> ScenarioError:
        refusal = f"{self._subject}: {ways} through it"
        return ScenarioError(". ".join([refusal, *(n[:-1] for n in self.notes_on_left_out())]))

    def notes_on_left_out(self) -> list[str]:
        return [f"Left out {_named(ids)}, because {why}." for why, ids in self._left_out.items()]

    def _break_at(self, arm: Arm) -> str:
        if arm.lanes[-1].linked(arm.upstream):
            return f"lane {arm.lanes[-1].id} leads only back to the junction"
        return self._around.break_at(arm)

    def _without(self, courses: Sequence[Course], *, breaks_only: bool) -> list[Way]:
        """Their ways, but for those that would be made up where the map has road."""
        causes = {}
        for arm in dict.fromkeys(arm for each in courses for arm in (each.approach, each.exit)):
            causes[arm] = self._break_at(arm) if arm.made_up >= 0.5 else ""
            if not (causes[arm] or breaks_only) and (lane := self._around.in_the_way(arm)):
                causes[arm] = f"lane {arm.lanes[-1].id} is too short, and {lane.id} lies beyond it"
        kept = []
        for course in courses:
            if cause := causes[course.approach] or causes[course.exit]:
                self._left_out[cause].append(course.id)
            else:
                kept.append(course.way)
        return kept

    def _extend(self, arm: Arm, wanted: float) -> None:
        """At the map's edge, as far as it stays off other roads."""
        least = arm.length
        if arm.real < wanted and not self._break_at(arm):
            arm.length = max(wanted, least)
            while arm.length > least and self._around.in_the_way(arm):
                arm.length = max(arm.length - 5.0, least)


def _named(names: Iterable[str]) -> str:
    return listing(names, _MOST_NAMED)


def _notes_on_lanes(courses: Sequence[Course]) -> Iterator[str]:
    remarks = defaultdict(list)
    for course in courses:
        for lane in course.used():
            remarks[lane.remark].append(lane.id)
        remarks[_NO_LIMIT] += [lane.id for lane in course.without_limit()]
    yield from (
        f"Lanes {_named(ids)} {remark}." for remark, ids in remarks.items() if remark and ids
    )
    jumps = {
        f"{one.id} to {other.id}": gap
        for course in courses
        for one, other in pairwise((course.way.entry, *course.way.inside, course.way.exit))
        if abs((gap := (other.line[0] - one.line[-1]) / other.heading(0.0)).imag) > WIDEST_GAP
        or not -WIDEST_GAP < gap.real < 3 * WIDEST_GAP
    }
    if widest := max(map(abs, jumps.values()), default=0.0):
        yield (
            f"The map links lanes whose ends lie up to {widest:.1f} m apart, and "
            f"routes jump there: {_named(jumps)}."
        )
    inbound = {lane.opposite for course in courses for lane in course.approach.used()}
    if shared := [lane.id for each in courses for lane in each.exit.used()[:1] if lane in inbound]:
        yield (
            f"Traffic goes both ways on one centre line in {_named(shared)}. Routes out end after "
            "a few metres there, and those who come in wait beyond. Passing is not coordinated, "
            "and nobody turns round."
        )
