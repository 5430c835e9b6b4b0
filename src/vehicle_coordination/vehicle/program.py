"""The program on one vehicle: readings, messages and the time in; commands and messages out."""

import math
from functools import partial

from vehicle_coordination.numerics.kinematics import STANDING, State
from vehicle_coordination.protocol.following import command_timeout
from vehicle_coordination.protocol.link import HEARTBEAT, Link, Stamper, clock_offset, silence
from vehicle_coordination.protocol.messages import (
    DRIVE_OUT,
    ON_GREEN,
    Command,
    Downlink,
    Grant,
    GuardCommand,
    Header,
    Phase,
    Query,
    Reading,
    Status,
    Traffic,
    Uplink,
)
from vehicle_coordination.protocol.site_checksum import UNCHECKED, checksum_of, difference
from vehicle_coordination.protocol.telemetry import Event
from vehicle_coordination.protocol.validity import is_sound
from vehicle_coordination.vehicle.answers import Result, refusal
from vehicle_coordination.vehicle.health import ELSEWHERE, Equipment, Health
from vehicle_coordination.vehicle.longitudinal import LongitudinalControl
from vehicle_coordination.vehicle.own_model.completion import model_for
from vehicle_coordination.vehicle.own_model.runners import Runner
from vehicle_coordination.vehicle.perception import NO_FIX, Perception
from vehicle_coordination.vehicle.planner import Job
from vehicle_coordination.vehicle.routes.green_driver import GreenDriver
from vehicle_coordination.vehicle.run_up import RunUp
from vehicle_coordination.vehicle.setup import RunOut, VehicleSetup
from vehicle_coordination.vehicle.state_machine import StateMachine

_ANSWER_REPEATS = 3
"""Periods in which an answer is sent again unasked. At 50 % loss, one in 16 is still lost."""
_FAILURE_LASTS = 3.0
"""Seconds. A vehicle that has declined is soon asked again, unless something else holds it up."""
_NO_LINK = "it does not hear the coordinator"
_UNCHECKED = (
    "cannot check that the coordinator has the same site, since that is of an earlier release"
)


class VehicleProgram:
    """`boot` must be larger each time that the program starts. `runner` runs a user's model."""

    def __init__(self, setup: VehicleSetup, boot: int, runner: Runner | None = None) -> None:
        vehicle, site = setup.vehicle, setup.site
        self.id, self.setup = vehicle.id, setup
        self.enabled = True
        self.emergency_stop = False
        self.knows_switch = True
        """False while "not enabled" is only assumed. The guard may then be driving."""
        self.equipment = Equipment()
        self.hold = ""
        """Why it is to stop and stand though all is well, as between two runs."""
        self.objection = NO_FIX
        """Why it would take no slot, if that is for any reason but `hold`."""
        self._vehicle = vehicle
        self._site = site
        self._coordinated = setup.policy.enabled
        self._control = LongitudinalControl(setup)
        self._state_machine = StateMachine(setup, self._control)
        self._perception = Perception(setup, self._control, self._state_machine.commanded)
        self._estimator = self._perception.estimator
        self._model = model_for(setup, runner)
        self._planner = setup.planner_class()(
            setup, self._control, self._state_machine, self._model
        )
        self._stamper = Stamper(boot, checksum_of(site))
        self._link = Link(site.sampling_time)
        self._inhibit = NO_FIX
        self._site_difference = ""
        self._clock: tuple[float, float] | None = None
        self._seen = self._held = 0
        self._is_up = self._released = False
        self._coordinator_says = ""
        self._asked: tuple[int, int, int] | None = None
        self._job: Job | None = None
        self._result: Result | None = None
        self._repeats = 0
        self._said: tuple[object, ...] = ()
        self._said_at = -math.inf
        self._logged = ""
        self._logged_once: set[str] = set()
        self._awake_since = math.inf
        self._events: list[Event] = []

    def observe(self, reading: Reading) -> None:
        """It is used at the next tick, allowing for its age."""
        self._perception.readings.append(reading)

    def tick(self, now: float) -> tuple[GuardCommand | None, list[Uplink]]:
        """Once a period. With no command, the drive-by-wire side's time-out takes over."""
        estimator, state_machine, control = (
            self._estimator,
            self._state_machine,
            self._control,
        )
        self._awake_since = min(self._awake_since, now)
        estimator.reversing = self.equipment.reversing
        estimator.may_have_been_moved |= not self.drives or state_machine.phase is Phase.CLEARED
        state = self._perception.update(now)
        self.objection, halt = self._find_inhibit(now)
        self._inhibit, halt = self.objection or self.hold, halt or bool(self.hold)
        self._is_up = state is not None
        if self.equipment.elsewhere and self.enabled and not self.emergency_stop:
            if state is not None:
                state_machine.override(now, state, self._inhibit, emergency=False)
            messages = [] if state is None else self._status_if_due(now, state)
            return self._hand_back(now), messages
        if state is None:
            return self._blind_stop(now) if self.emergency_stop else None, []
        if estimator.ambiguity != control.ambiguity:
            # A slot for the narrower margin does not cover both readings of the position.
            if estimator.ambiguity > control.ambiguity:
                state_machine.give_up(state, "its position fix has shifted")
                self._planner.forget()
            control.widen(estimator.ambiguity)
        if not self._coordinated:
            state_machine.drive_uncoordinated(now, state)
            return state_machine.command, []
        if self.emergency_stop or not self.drives or estimator.reversing:
            brakes = self.emergency_stop or self.drives
            state_machine.override(now, state, self._inhibit, brakes, self.equipment.changing_lanes)
            if not self.knows_switch and state_machine.command is not None:
                state_machine.command = state_machine.command._replace(defers=True)
        else:
            self._planner.heed_reports(now, state)
            state_machine.drive(now, state, estimator.deviation, self._inhibit, halt)
        estimator.may_shift = state_machine.phase is not Phase.COMMITTED
        control.kept_out = state_machine.phase in (Phase.WAITING, Phase.GRANTED)
        messages = self._status_if_due(now, state)
        if self._repeats:
            self._repeats -= 1
            messages += self._answer(now)
        return state_machine.command, messages

    def receive(self, message: Downlink, now: float) -> list[Uplink]:
        state = self._estimator.state
        # A reply before its first period would say "waiting", and free a slot that it may be in.
        if state is None or not self._is_up or not self.admit(message, now):
            return []
        if isinstance(message, Traffic):
            self._planner.hear(message)
            return []
        if isinstance(message, Query):
            return self._on_query(message, state, now)
        if isinstance(message, Grant):
            self._on_grant(message, state)
        return self._status_if_due(now, state)

    def admit(self, message: Downlink, now: float) -> bool:
        """Whether it is sound news for this vehicle, from a coordinator of the same site."""
        header = message.header
        if header.vehicle != self.id or not math.isfinite(header.stamp):
            return False
        differs = difference(self._stamper.site, header.site)
        if not (differs or is_sound(message, self._site)):
            return False
        if not self._link.admit(header, type(message), now):
            return False
        self._site_difference = differs
        if header.site == UNCHECKED:
            self._log_once("site", _UNCHECKED, now)
        return not differs

    def header(self, now: float) -> Header:
        return self._stamper.header(self.id, now)

    @property
    def drives(self) -> bool:
        """Whether it is in control of the vehicle's speed."""
        equipment = self.equipment
        is_another = equipment.overridden or equipment.elsewhere or equipment.changing_lanes
        return self.enabled and not is_another

    @property
    def phase(self) -> Phase:
        return self._state_machine.phase

    @property
    def is_standing(self) -> bool:
        """Also off its route, where it has no position."""
        motion = self._estimator.motion
        return motion is not None and motion.speed < STANDING

    def begin_run_up(self, run_up: RunUp) -> None:
        self._control.run_up = run_up

    def park(self) -> None:
        """Stay, even if the vehicle ahead is driven away."""
        self._control.run_out = RunOut(-math.inf, -math.inf)

    def take_job(self) -> Job | None:
        """An evaluation that is waiting to be run. Run one at a time, then `finish_job`."""
        job, self._job = self._job, None
        return job

    def finish_job(self, result: Result, now: float) -> list[Uplink]:
        query = result.query
        if (query.header.boot, query.plan, query.round) != self._asked:
            return []
        self._planner.remember(result)
        self._result, self._repeats = result, _ANSWER_REPEATS
        return self._answer(now)

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def health(self, now: float) -> Health:
        estimator, controller = self._estimator, self._state_machine.controller
        known = estimator.state is not None
        return Health(
            phase=self._state_machine.phase,
            reason=self._reason(now),
            slot=controller.slot
            if controller and not isinstance(controller, GreenDriver)
            else None,
            state=estimator.state,
            position_deviation=estimator.deviation if known else None,
            fix_age=now - estimator.fix_time if known else None,
            link_age=now - self._link.heard if self._link.heard > -math.inf else None,
            is_linked=self._link.is_alive(now),
            clock_offset=self._clock[0] if self._clock else None,
            broken_bounds="; ".join(self._broken_bounds().values()),
            has_fallback=bool(self._state_machine.command and self._state_machine.command.speeds),
        )

    def _blind_stop(self, now: float) -> GuardCommand:
        """An emergency stop needs no position."""
        period, brakes = self._control.period, self._vehicle.acceleration_limits[0]
        return GuardCommand(Command(now, brakes, 0.0, True, True, period, command_timeout(period)))

    def _hand_back(self, now: float) -> GuardCommand:
        period = self._control.period
        command = Command(now, 0.0, 0.0, False, False, period, command_timeout(period))
        return GuardCommand(command, to_zone=self.equipment.elsewhere)

    def _find_inhibit(self, now: float) -> tuple[str, bool]:
        """As `Perception.inhibit`, with the operator's switches, the equipment and the clock."""
        equipment = self.equipment
        if self.emergency_stop:
            return "its emergency stop is on", True
        if objection := equipment.objection(self.enabled) or self._site_difference:
            return objection, True
        inhibit, halt = self._perception.inhibit(now)
        inhibit = equipment.missing or inhibit or equipment.fault
        offset, unsure = self._clock or (0.0, 0.0)
        if not inhibit and abs(offset) - unsure > self._site.safety.clock_offset + 1e-9:
            return "its clock is further off than safety.clock_offset allows", False
        return inhibit, halt

    def _on_query(self, query: Query, state: State, now: float) -> list[Uplink]:
        key = query.header.boot, query.plan, query.round
        if key == self._asked:
            return self._answer(now)
        self._asked, self._result, self._repeats = key, None, 0
        time = self._estimator.time
        if self._state_machine.phase in (Phase.WAITING, Phase.GRANTED) and not self._inhibit:
            self._job = self._planner.job_for(query, time, state)
        else:
            self._job = partial(refusal, query)
        return []

    def _on_grant(self, grant: Grant, state: State) -> None:
        state_machine, time = self._state_machine, self._estimator.time
        self._clock = clock_offset(self._link.lead, grant.clock_lead)
        self._coordinator_says = grant.reason
        if grant.vehicle_boot != self._stamper.boot:
            return
        self._released = grant.released
        if grant.number <= self._seen:
            return
        self._seen, self._repeats = grant.number, 0
        if grant.slot is None and isinstance(state_machine.controller, GreenDriver):
            state_machine.controller.is_recalled = True
        elif state_machine.is_past_stopping:
            return
        elif grant.slot is None:
            revised = state_machine.approach and time < state_machine.approach.slot[0]
            state_machine.give_up(state, "" if revised else "its slot was recalled")
        elif self._inhibit or self._find_inhibit(time)[0]:
            return
        elif (grant.plan, grant.round) == (DRIVE_OUT, ON_GREEN):
            driver = GreenDriver(grant.slot, self._control, self._perception.clearing_traffic)
            if state_machine.take(driver, time, state):
                self._held = grant.number
        elif grant.plan == DRIVE_OUT:
            if state_machine.phase is Phase.BLOCKING and state_machine.controller is None:
                state_machine.clear_by, self._held = grant.slot[1], grant.number
        elif (controller := self._planner.controller_for(grant)) and state_machine.take(
            controller, time, state
        ):
            self._held = grant.number

    def _answer(self, now: float) -> list[Uplink]:
        if self._result is None:
            return []
        return [self._result.answer._replace(header=self.header(now))]

    def _reason(self, now: float) -> str:
        reason, shift = self._cause(now), self._control.ambiguity
        if reason and shift:
            reason += f"; its fix shifted by {shift:.1f} m, which widens its margin for a minute"
        return reason

    def _cause(self, now: float) -> str:
        state_machine = self._state_machine
        if state_machine.phase is Phase.BLOCKING:
            return state_machine.trouble
        if state_machine.phase is not Phase.WAITING:
            return ""
        if self._inhibit:
            return self._inhibit
        if not self._link.is_alive(now):
            return _NO_LINK
        is_recent = self._result and now < self._result.query.header.stamp + _FAILURE_LASTS
        failure = str(self._result.failure or "") if self._result and is_recent else ""
        return failure or self._coordinator_says or "it has no slot yet"

    def _log_trouble(self, now: float) -> None:
        state_machine = self._state_machine
        trouble = self._inhibit or state_machine.trouble
        if (
            not trouble
            and state_machine.phase is Phase.WAITING
            and now > self._awake_since + silence(self._control.period)
        ):
            trouble = "" if self._link.is_alive(now) else _NO_LINK
        if trouble not in ("", self._logged, self.hold, ELSEWHERE):
            self._events.append(Event(now, self.id, trouble))
        self._logged = trouble
        lasting = self._broken_bounds()
        if self._model.failure:
            lasting["model"] = f"{self._model.failure}; the built-in model plans in its place"
        for key, text in lasting.items():
            self._log_once(key, text, now)

    def _log_once(self, key: str, text: str, now: float) -> None:
        if key not in self._logged_once:
            self._logged_once.add(key)
            self._events.append(Event(now, self.id, text))

    def _broken_bounds(self) -> dict[str, str]:
        found = self._control.actuators.broken_bounds()
        return {key: f"{key} is broken: {finding}" for key, finding in found.items()}

    def _status_if_due(self, now: float, state: State) -> list[Uplink]:
        state_machine, vehicle = self._state_machine, self._vehicle
        if state_machine.controller is None and now >= state_machine.clear_by:
            self._held = 0
        self._log_trouble(now)
        # One that stops beyond the zone stays in the operator's picture.
        is_leaving = not state_machine.drifted and self._control.run_out.place == math.inf
        if self._released and state_machine.phase is Phase.CLEARED and is_leaving:
            return []
        ready = not self._inhibit and self._link.is_alive(now)
        news = state_machine.phase, ready, state_machine.drifted, self._seen, self._held
        if news == self._said and now - self._said_at < HEARTBEAT - 1e-6:
            return []
        self._said, self._said_at = news, now
        return [
            Status(
                self.header(now),
                state_machine.phase,
                self._reason(now),
                ready,
                state_machine.drifted,
                self._seen,
                self._held,
                state.position,
                state.speed,
                vehicle.route or "",
                vehicle.body.length,
                vehicle.body.width,
            )
        ]
