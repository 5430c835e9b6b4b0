"""The vehicle's safety rule: no grant, no entry. Decides each period's command and phase."""

import math

from vehicle_coordination.protocol.messages import Command, Phase
from vehicle_coordination.scenario.model import TOLERATED_SHARE, Site
from vehicle_coordination.vehicle.course import Course
from vehicle_coordination.vehicle.driver import Driver
from vehicle_coordination.vehicle.motion import STANDING, State, advance, command_timeout
from vehicle_coordination.vehicle.problem import SolverError

_COMMIT_WARNING = 0.6
"""Seconds ahead of its last stopping point from which a vehicle asks to be left alone."""
_LEAST_TOLERANCE = 2.5e-4
_LEAST_ROUTE_TOLERANCE = 0.1
_LEAST_LATENESS = 0.2
_CLEARING_SPEED = 4.0


class Pilot:
    def __init__(self, driver: Driver, site: Site) -> None:
        self.phase = Phase.WAITING
        self.trouble = ""
        """Why it is blocking, or why it gave up its slot."""
        self.drifted = False
        self.course: Course | None = None
        self.clear_by = -math.inf
        """Until when it may drive out of a zone that it stands in without a slot."""
        self.prelude: Course | None = None
        """On a route: the motion that the passage on offer starts from."""
        self.command: Command | None = None
        self._driver = driver
        self._timeout = command_timeout(driver.period)
        least = _LEAST_TOLERANCE if driver.profile is None else _LEAST_ROUTE_TOLERANCE
        self._tolerance = max(TOLERATED_SHARE * driver.margin, least)
        self._spare = max(driver.margin - site.safety.position_bound, _LEAST_LATENESS)

    def can_stop(self, state: State) -> bool:
        return self._driver.can_stop(state, self._driver.limits[0])

    def applied(self, time: float) -> float:
        """The acceleration that the drive-by-wire side is applying, as far as is known."""
        if self.command is None or not self.command.enable:
            return 0.0
        return self.command.acceleration_at(time, self._driver.brakes.deceleration)

    def take(self, course: Course, now: float, state: State) -> bool:
        """Take up a new slot if it can be kept. Past the last stopping point the old one stays."""
        if self.phase is Phase.CLEARED or not self.can_stop(state):
            return False
        try:
            if course.guide(now, state, 0.0).miss > self._tolerance:
                return False
        except SolverError:
            return False
        self.course, self.prelude = course, None
        self.phase, self.trouble, self.drifted = Phase.GRANTED, "", False
        return True

    def give_up(self, state: State, why: str) -> bool:
        """Drop the slot, if the vehicle can still stop."""
        if self.course is None or self.phase is Phase.CLEARED or not self.can_stop(state):
            return False
        self.course, self.phase, self.trouble, self.drifted = None, Phase.WAITING, why, False
        return True

    def drive(self, now: float, state: State, deviation: float, doubt: str, halt: bool) -> None:
        """Set `command` and `phase`. `doubt` forbids committing, `halt` asks for a gentle stop."""
        driver = self._driver
        driver.check_run_up(now, state)
        if driver.is_through(state):
            self.phase, self.trouble, self.drifted = Phase.CLEARED, "", False
        elif self.phase is Phase.CLEARED and state.position < driver.zone[0]:
            self.phase, self.course, self.clear_by = Phase.WAITING, None, -math.inf
        if self.phase is Phase.CLEARED:
            self._drive_on(now, state, halt)
            return
        if halt:
            self.give_up(state, doubt)
        if self.course is not None and self._keep_slot(self.course, now, state, deviation, doubt):
            return
        if self.can_stop(state):
            self._wait(now, state, halt)
        else:
            self._block(now, state, halt)

    def override(self, now: float, state: State, why: str, emergency: bool) -> None:
        """Brake hard, or hand the vehicle to its driver: either way no slot can be kept."""
        self.give_up(state, why)
        if self._driver.is_through(state):
            self.phase = Phase.CLEARED
        else:
            self.phase = Phase.WAITING if self.can_stop(state) else Phase.BLOCKING
        self.trouble, self._driver.run_up = why, None
        command = self._command(now, state, self._driver.limits[0])
        self.command = command._replace(enable=emergency, emergency_stop=emergency)

    def drive_uncoordinated(self, now: float, state: State) -> None:
        self._driver.check_run_up(now, state)
        self.phase = Phase.CLEARED if self._driver.is_through(state) else Phase.COMMITTED
        self._drive_on(now, state, halt=False)

    def _keep_slot(
        self, course: Course, now: float, state: State, deviation: float, doubt: str
    ) -> bool:
        """Drive by the slot, or give it up and return False."""
        driver = self._driver
        try:
            wanted, miss, self.drifted = course.guide(now, state, deviation)
        except SolverError:
            if self.give_up(state, "its solver failed"):
                return False
            wanted, miss = self.applied(now), 0.0
        if miss > self._tolerance and self.give_up(state, "it would miss its slot"):
            return False
        if miss > self._spare and driver.profile is not None and now > course.slot[0]:
            # Racing to catch up with a lost passage would break the speed limits.
            wanted = min(wanted, driver.cruise(now, state))
        command = driver.limited(min(wanted, driver.keep_gap(state)))
        if doubt and command > driver.hold_back(state) and self.give_up(state, doubt):
            return False
        if driver.can_stop(state, command):
            soon = advance(state, max(command, 0.0), _COMMIT_WARNING)
            self.phase = Phase.GRANTED if driver.can_stop(soon, command) else Phase.COMMITTED
            self.command = self._command(now, state, command)
            return True
        late = miss > self._spare
        self.phase = Phase.BLOCKING if late else Phase.COMMITTED
        self.trouble = "it is missing its slot and cannot stop" if late else ""
        self.command = self._command(now, state, command, course.fallback(now, state))
        return True

    def _wait(self, now: float, state: State, halt: bool) -> None:
        driver = self._driver
        self.phase, self.clear_by = Phase.WAITING, -math.inf
        wanted = driver.cruise(now, state)
        if self.prelude is not None and now < self.prelude.slot[0] - 1e-6:
            wanted = self.prelude.guide(now, state, 0.0).command
            line = driver.brakes.highest_command(state, driver.stop_line - driver.excess)
            limit = min(line, driver.keep_gap(state))
        else:
            limit = min(driver.hold_back(state), driver.stop_by(state, driver.leader_stop))
        if halt:
            limit = min(limit, driver.pull_up())
        if limit < wanted and state.speed >= STANDING:
            driver.run_up = None
        self.command = self._command(now, state, min(wanted, limit))

    def _block(self, now: float, state: State, halt: bool) -> None:
        """In or about to be in the zone with no slot, as after a restart."""
        driver = self._driver
        self.phase, self.trouble = Phase.BLOCKING, "it cannot stay out of the zone and has no slot"
        if now < self.clear_by and not halt:
            wanted = min(driver.cruise(now, state), _CLEARING_SPEED - state.speed)
            self.command = self._command(now, state, min(wanted, driver.keep_gap(state)))
        elif self.command is not None or state.speed < STANDING:
            self.command = self._command(now, state, driver.limits[0])
        # Otherwise say nothing: the last run's fallback is still taking the vehicle through.

    def _drive_on(self, now: float, state: State, halt: bool) -> None:
        driver = self._driver
        wanted = driver.cruise(now, state)
        fallback: tuple[float, ...] = ()
        if self.course is not None and now < self.course.end:
            # Those behind are timed against this vehicle, and may still be in the zone.
            planned, miss, _ = self.course.guide(now, state, 0.0)
            wanted = planned if miss <= self._spare else wanted
            fallback = self.course.fallback(now, state)
        elif halt:
            wanted = driver.pull_up()
        self.command = self._command(now, state, min(wanted, driver.keep_gap(state)), fallback)

    def _command(
        self, now: float, state: State, command: float, fallback: tuple[float, ...] = ()
    ) -> Command:
        command, period = self._driver.limited(command), self._driver.period
        speed = max(state.speed + command * period, 0.0)
        return Command(now, command, speed, True, False, period, self._timeout, fallback)
