"""The vehicle's safety rule: no grant, no entry. Decides each period's command and phase."""

import math

from vehicle_coordination.numerics.kinematics import STANDING, State, advance
from vehicle_coordination.protocol.messages import Command, Phase, command_timeout
from vehicle_coordination.scenario.model import TOLERATED_SHARE, Site
from vehicle_coordination.vehicle.controller import Controller
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.solvers.problem import SolverError

_COMMIT_WARNING = 0.6
"""Seconds ahead of its last stopping point from which a vehicle asks to be left alone."""
_LEAST_TOLERANCE = 2.5e-4
_LEAST_ROUTE_TOLERANCE = 0.1
_LEAST_LATENESS = 0.2
_CLEARING_SPEED = 4.0


class StateMachine:
    def __init__(self, control: LongitudinalControl, site: Site) -> None:
        self.phase = Phase.WAITING
        self.trouble = ""
        """Why it is blocking, or why it gave up its slot."""
        self.drifted = False
        self.controller: Controller | None = None
        self.clear_by = -math.inf
        """Until when it may drive out of a zone that it stands in without a slot."""
        self.approach: Controller | None = None
        """On a route: the motion that the passage on offer starts from."""
        self.command: Command | None = None
        self._control = control
        self._timeout = command_timeout(control.period)
        least = _LEAST_TOLERANCE if control.profile is None else _LEAST_ROUTE_TOLERANCE
        self._tolerance = max(TOLERATED_SHARE * control.margin, least)
        self._spare = max(control.margin - site.safety.position_bound, _LEAST_LATENESS)

    def can_stop(self, state: State) -> bool:
        return self._control.can_stop(state, self._control.limits[0])

    def applied(self, time: float) -> float:
        """The acceleration that the drive-by-wire side is applying, as far as is known."""
        if self.command is None or not self.command.enable:
            return 0.0
        return self.command.acceleration_at(time, self._control.brakes.deceleration)

    def take(self, controller: Controller, now: float, state: State) -> bool:
        """Take up a new slot if it can be kept. Past the last stopping point the old one stays."""
        if self.phase is Phase.CLEARED or not self.can_stop(state):
            return False
        try:
            if controller.guide(now, state, 0.0).miss > self._tolerance:
                return False
        except SolverError:
            return False
        self.controller, self.approach = controller, None
        self.phase, self.trouble, self.drifted = Phase.GRANTED, "", False
        return True

    def give_up(self, state: State, why: str) -> bool:
        """Drop the slot, if the vehicle can still stop."""
        if self.controller is None or self.phase is Phase.CLEARED or not self.can_stop(state):
            return False
        self.controller, self.phase, self.trouble, self.drifted = None, Phase.WAITING, why, False
        return True

    def drive(self, now: float, state: State, deviation: float, inhibit: str, halt: bool) -> None:
        """Set `command` and `phase`. `inhibit` forbids committing; `halt` asks for a stop."""
        control = self._control
        control.check_run_up(now, state)
        if control.is_through(state):
            self.phase, self.trouble, self.drifted = Phase.CLEARED, "", False
        elif self.phase is Phase.CLEARED and state.position < control.zone[0]:
            self.phase, self.controller, self.clear_by = Phase.WAITING, None, -math.inf
        if self.phase is Phase.CLEARED:
            self._drive_on(now, state, halt)
            return
        if halt:
            self.give_up(state, inhibit)
        if self.controller is not None and self._keep_slot(
            self.controller, now, state, deviation, inhibit
        ):
            return
        if self.can_stop(state):
            self._wait(now, state, halt)
        else:
            self._block(now, state, halt)

    def override(self, now: float, state: State, why: str, emergency: bool) -> None:
        """Brake hard, or hand the vehicle to its driver: either way no slot can be kept."""
        self.give_up(state, why)
        if self._control.is_through(state):
            self.phase = Phase.CLEARED
        else:
            self.phase = Phase.WAITING if self.can_stop(state) else Phase.BLOCKING
        self.trouble, self._control.run_up = why, None
        command = self._command(now, state, self._control.limits[0])
        self.command = command._replace(enable=emergency, emergency_stop=emergency)

    def drive_uncoordinated(self, now: float, state: State) -> None:
        self._control.check_run_up(now, state)
        self.phase = Phase.CLEARED if self._control.is_through(state) else Phase.COMMITTED
        self._drive_on(now, state, halt=False)

    def _keep_slot(
        self, controller: Controller, now: float, state: State, deviation: float, inhibit: str
    ) -> bool:
        """Drive by the slot, or give it up and return False."""
        control = self._control
        try:
            wanted, miss, self.drifted = controller.guide(now, state, deviation)
        except SolverError:
            if self.give_up(state, "its solver failed"):
                return False
            wanted, miss = self.applied(now), 0.0
        if miss > self._tolerance and self.give_up(state, "it would miss its slot"):
            return False
        if miss > self._spare and control.profile is not None and now > controller.slot[0]:
            # Racing to catch up with a lost passage would break the speed limits.
            wanted = min(wanted, control.cruise(now, state))
        command = control.limited(min(wanted, control.keep_gap(state)))
        if inhibit and command > control.hold_back(state) and self.give_up(state, inhibit):
            return False
        if control.can_stop(state, command):
            soon = advance(state, max(command, 0.0), _COMMIT_WARNING)
            self.phase = Phase.GRANTED if control.can_stop(soon, command) else Phase.COMMITTED
            self.command = self._command(now, state, command)
            return True
        late = miss > self._spare
        self.phase = Phase.BLOCKING if late else Phase.COMMITTED
        self.trouble = "it is missing its slot and cannot stop" if late else ""
        self.command = self._command(now, state, command, controller.fallback(now, state))
        return True

    def _wait(self, now: float, state: State, halt: bool) -> None:
        control = self._control
        self.phase, self.clear_by = Phase.WAITING, -math.inf
        wanted = control.cruise(now, state)
        if self.approach is not None and now < self.approach.slot[0] - 1e-6:
            wanted = self.approach.guide(now, state, 0.0).command
            line = control.brakes.highest_command(state, control.stop_line - control.excess)
            limit = min(line, control.keep_gap(state))
        else:
            limit = min(control.hold_back(state), control.stop_by(state, control.leader_stop))
        if halt:
            limit = min(limit, control.pull_up())
        if limit < wanted and state.speed >= STANDING:
            control.run_up = None
        self.command = self._command(now, state, min(wanted, limit))

    def _block(self, now: float, state: State, halt: bool) -> None:
        """In or about to be in the zone with no slot, as after a restart."""
        control = self._control
        self.phase, self.trouble = Phase.BLOCKING, "it cannot stay out of the zone and has no slot"
        if now < self.clear_by and not halt:
            wanted = min(control.cruise(now, state), _CLEARING_SPEED - state.speed)
            self.command = self._command(now, state, min(wanted, control.keep_gap(state)))
        elif self.command is not None or state.speed < STANDING:
            self.command = self._command(now, state, control.limits[0])
        # Otherwise say nothing: the last run's fallback is still taking the vehicle through.

    def _drive_on(self, now: float, state: State, halt: bool) -> None:
        control = self._control
        wanted = control.cruise(now, state)
        fallback: tuple[float, ...] = ()
        if self.controller is not None and now < self.controller.end:
            # Those behind are timed against this vehicle, and may still be in the zone.
            planned, miss, _ = self.controller.guide(now, state, 0.0)
            wanted = planned if miss <= self._spare else wanted
            fallback = self.controller.fallback(now, state)
        elif halt:
            wanted = control.pull_up()
        self.command = self._command(now, state, min(wanted, control.keep_gap(state)), fallback)

    def _command(
        self, now: float, state: State, command: float, fallback: tuple[float, ...] = ()
    ) -> Command:
        command, period = self._control.limited(command), self._control.period
        speed = max(state.speed + command * period, 0.0)
        return Command(now, command, speed, True, False, period, self._timeout, fallback)
