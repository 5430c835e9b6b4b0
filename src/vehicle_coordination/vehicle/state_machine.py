"""The vehicle's safety rule: no grant, no entry. Decides each period's command and phase."""

import math

from vehicle_coordination.numerics.kinematics import STANDING, State, advance
from vehicle_coordination.protocol.messages import GuardCommand, Phase
from vehicle_coordination.scenario.model import TOLERATED_SHARE
from vehicle_coordination.vehicle.commands import CommandMaker
from vehicle_coordination.vehicle.controller import Controller
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.solvers.problem import SolverError

_COMMIT_WARNING = 0.6
"""Seconds ahead of its last stopping point from which a vehicle asks to be left alone."""
_LEAST_LATENESS = 0.2
"""Metres behind its slot from which a vehicle calls itself late, however small its margin."""
_CLEARING_SPEED = 4.0
"""m/s at which a stranded vehicle leaves the zone: slow enough to stop for what it sees."""
_AT_THE_LINE = 1.5
"""Metres: about twice the distance from its stop at which a standing vehicle stays put."""
_TURN = 1.0
"""Seconds after a query for which it is still a vehicle's turn: two of the longest periods."""
_EARLY_BRAKING = 0.6
"""m/s^2 below what the sensor allows. Braking that starts there can keep the jerk limit."""


class StateMachine:
    def __init__(self, setup: VehicleSetup, control: LongitudinalControl) -> None:
        self.phase = Phase.WAITING
        self.trouble = ""
        """Why it is blocking, or why it gave up its slot."""
        self.drifted = False
        self.controller: Controller | None = None
        self.clear_by = -math.inf
        """Until when it may drive out of a zone that it stands in without a slot."""
        self.asked_at = -math.inf
        """When the coordinator last wanted to plan with it."""
        self.approach: Controller | None = None
        """The motion that the passage on offer starts from."""
        self.command: GuardCommand | None = None
        self.is_past_stopping = False
        """Once the present command has run its period, so that no news can undo it."""
        self._setup = setup
        self._control = control
        self._commands = CommandMaker(setup, control)
        self.tolerance = max(TOLERATED_SHARE * control.margin, setup.least_tolerance)
        self._spare = max(control.margin - setup.site.safety.position_bound, _LEAST_LATENESS)

    @property
    def _has_taken_over(self) -> bool:
        return self.command is not None and not self.command.defers

    def can_stop(self, state: State) -> bool:
        control = self._control
        if not self._has_taken_over and state.speed >= STANDING:
            # The last run's fallback may be speeding up, and is better left alone than cut short.
            return control.can_stop(state._replace(acceleration=math.inf), 0.0)
        return control.can_stop(state)

    def commanded(self, time: float) -> float | None:
        """The command that the drive-by-wire side is applying, if that is known."""
        if self.command is None or self.command.defers or not self.command.command.enable:
            return None
        braking = -self._control.actuators.command_limits[0]
        return self.command.command.acceleration_at(time, braking)

    def applied(self, time: float) -> float:
        """The acceleration that this is expected to bring about."""
        command = self.commanded(time)
        return 0.0 if command is None else self._control.actuators.expected(command)

    def take(self, controller: Controller, now: float, state: State) -> bool:
        """Take up a new slot if it can be kept. Past the last stopping point the old one stays."""
        if self.phase is Phase.CLEARED or not self.can_stop(state):
            return False
        try:
            if controller.guide(now, state, 0.0).miss > self.tolerance:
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
        control, self.is_past_stopping = self._control, False
        control.check_run_up(now, state)
        if control.is_through(state):
            self.phase, self.trouble, self.drifted = Phase.CLEARED, "", False
        elif self.phase is Phase.CLEARED and state.position < control.zone[0]:
            self.phase, self.controller, self.clear_by = Phase.WAITING, None, -math.inf
        if self.phase is Phase.CLEARED:
            self._drive_on(now, state, halt)
            return
        # Those behind it count on its driving up to the next line.
        halt = halt and not (control.zones_left and self.can_stop(state))
        if halt:
            self.give_up(state, inhibit)
            self.approach = None
        if self.controller is not None and self._keep_slot(
            self.controller, now, state, deviation, inhibit
        ):
            return
        if self.can_stop(state) and not self._asks_to_cross_alone(now, state, inhibit):
            self._wait(now, state, halt)
        else:
            self._block(now, state, halt)

    def _asks_to_cross_alone(self, now: float, state: State, inhibit: str) -> bool:
        """At the line, and in its turn. It then counts as stranded, and is let through alone."""
        at_line = state.speed < STANDING and self._control.stop_line - state.position < _AT_THE_LINE
        asks = (at_line and now < self.asked_at + _TURN) or self.phase is Phase.BLOCKING
        return self._setup.crosses_alone and asks and not inhibit

    def override(
        self, now: float, state: State, why: str, emergency: bool, wants_room: bool = False
    ) -> None:
        """Brake hard, or hand the vehicle to its driver: either way no slot can be kept."""
        self.give_up(state, why)
        self.is_past_stopping = False
        wants_room |= self._control.zones_left > 0
        if self._control.is_through(state):
            self.phase = Phase.CLEARED
        else:
            self.phase = Phase.WAITING if self.can_stop(state) else Phase.BLOCKING
        self.trouble, self._control.run_up = why, None
        is_on_exit = self.phase is Phase.CLEARED and state.position < self._setup.route_end
        self.drifted = is_on_exit or (self.phase is Phase.WAITING and wants_room)
        command = self._commands.then_brake(now, state, -math.inf).command
        self.command = GuardCommand(command._replace(enable=emergency, emergency_stop=emergency))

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
        if miss > self.tolerance and self.give_up(state, "it would miss its slot"):
            return False
        excused = None if self.can_stop(state) else self._spare
        obstruction = controller.obstruction(now, state, excused)
        if obstruction and self.give_up(state, obstruction):
            return False
        lost = controller.is_lost(now, miss > self._spare)
        if lost and now > controller.slot[0]:
            # Racing to catch up with a lost passage would only add to the danger.
            wanted = min(wanted, control.cruise(now, state))
        if self.phase is Phase.GRANTED and state.speed > _CLEARING_SPEED:
            wanted = min(wanted, control.keep_gap(state) - _EARLY_BRAKING)
        # It can no longer give the slot up, so keeping it outranks the jerk limit.
        eases = lost or miss <= self.tolerance
        lawful = control.keep_limit(state)
        command = control.limited(self._smooth(now, state, wanted, lawful, eases))
        if inhibit and command > control.hold_back(state) and self.give_up(state, inhibit):
            return False
        if control.can_stop(state, command):
            soon = advance(state, max(command, 0.0), _COMMIT_WARNING)
            self.phase = Phase.GRANTED if control.can_stop(soon, command) else Phase.COMMITTED
            if control.zones_left:
                self.command = self._commands.then_keep_slot(now, state, command, controller, lost)
            else:
                self.command = self._commands.then_brake(now, state, command)
            return True
        late, self.is_past_stopping = miss > self._spare or bool(obstruction), True
        self.phase = Phase.BLOCKING if late else Phase.COMMITTED
        self.trouble = "it is missing its slot and cannot stop" if late else ""
        if late:
            self.drifted = control.must_stand_in_zone()
        self.command = self._commands.then_keep_slot(now, state, command, controller, lost)
        return True

    def _wait(self, now: float, state: State, halt: bool) -> None:
        control = self._control
        self.phase, self.clear_by, self.drifted = Phase.WAITING, -math.inf, control.zones_left > 0
        wanted = control.cruise(now, state)
        line = control.stop_within(state, control.stop_line - control.extra_error)
        safe = min(line, max(control.keep_limit(state), control.pull_up()))
        if self.approach is not None and now < self.approach.slot[0] - 1e-6:
            wanted = self.approach.guide(now, state, 0.0).command
            limit = min(safe, control.keep_gap(state) - _EARLY_BRAKING)
        else:
            limit = min(control.hold_back(state), control.follow(state, control.ahead.leaders))
            limit = control.actuators.firm(min(limit, control.make_room(state)))
        if state.speed < STANDING:
            # It stands at the line on purpose, even if a little beyond it.
            safe = max(safe, min(limit, control.actuators.sure(0.0)))
        if halt:
            limit = safe = min(safe, limit, control.actuators.firm(control.pull_up()))
        if min(limit, control.keep_gap(state)) < wanted and state.speed >= STANDING:
            control.run_up = None
        command = self._smooth(now, state, min(wanted, limit), safe)
        make = self._commands.then_pull_up if control.zones_left else self._commands.then_brake
        self.command = make(now, state, command)

    def _smooth(
        self, now: float, state: State, wanted: float, safe: float = math.inf, eases: bool = True
    ) -> float:
        """Within the jerk limit, unless that is not `safe`, or the road ahead is too short."""
        control, last = self._control, self.applied(now - self._control.period)
        wanted = control.limited(wanted)
        wanted = control.eased(wanted, last, state.speed) if eases else wanted
        highest = min(safe, control.keep_gap(state), control.await_departure(now))
        return control.held(min(wanted, highest), last, state.speed)

    def _block(self, now: float, state: State, halt: bool) -> None:
        """In or about to be in the zone with no slot, as after a restart."""
        control = self._control
        self.phase, self.trouble = Phase.BLOCKING, "it cannot stay out of the zone and has no slot"
        # Those who merely pass by can go on, or two close junctions could lock each other.
        is_stuck = control.lacks_room or control.must_stand_in_zone()
        self.drifted = is_stuck and state.speed < STANDING and self._has_taken_over
        if self.drifted:
            self.clear_by = -math.inf
        if now < self.clear_by and not halt:
            wanted = control.cruise(now, state)
            if not self._setup.crosses_alone:
                wanted = min(wanted, _CLEARING_SPEED - state.speed)
            self.command = self._commands.then_brake(now, state, self._smooth(now, state, wanted))
        elif self.command is not None or state.speed < STANDING:
            # The guard knows whether the last run's fallback waits here on purpose.
            brake = self._commands.then_brake(now, state, -math.inf)
            self.command = brake._replace(defers=not self._has_taken_over)
        # Otherwise say nothing: the last run's fallback is still taking the vehicle through.

    def _drive_on(self, now: float, state: State, halt: bool) -> None:
        """Beyond the zone. Those behind are timed against this vehicle, and may still be in it."""
        control, controller = self._control, self.controller
        wanted, on_route = control.cruise(now, state), state.position < self._setup.route_end
        stopping = control.pull_in(state)
        if controller is not None and now < controller.end:
            planned, miss, _ = controller.guide(now, state, 0.0)
            if miss <= self._spare and stopping == math.inf:
                command = self._smooth(now, state, planned, control.keep_limit(state))
                self.command = self._commands.then_keep_slot(now, state, command, controller, False)
                return
            controller.end = now
        if halt and not on_route:
            wanted = control.actuators.firm(control.pull_up())
        self.drifted = on_route
        drives_on = on_route and self.phase is Phase.CLEARED and stopping == math.inf
        make = self._commands.then_drive_on if drives_on else self._commands.then_brake
        lawful = max(control.keep_limit(state), control.pull_up())
        self.command = make(now, state, self._smooth(now, state, min(wanted, stopping), lawful))
