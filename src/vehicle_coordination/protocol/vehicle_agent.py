"""The program on one vehicle: readings, messages and the time in; commands and messages out."""

import math
from functools import partial
from typing import NamedTuple

from vehicle_coordination.protocol.link import HEARTBEAT, SILENCE, Link, Stamper, clock_offset
from vehicle_coordination.protocol.messages import (
    Command,
    Downlink,
    Grant,
    Phase,
    Query,
    Reading,
    Status,
    Uplink,
)
from vehicle_coordination.protocol.pilot import Pilot
from vehicle_coordination.protocol.records import Event
from vehicle_coordination.protocol.respondent import Job, Respondent, Result, refusal
from vehicle_coordination.protocol.senses import Senses
from vehicle_coordination.protocol.validity import is_sound
from vehicle_coordination.scenario.model import Interval, Policy, Site, Vehicle
from vehicle_coordination.vehicle.driver import Driver
from vehicle_coordination.vehicle.motion import State
from vehicle_coordination.vehicle.run_up import RunUp

_ANSWER_REPEATS = 3
_NO_LINK = "it does not hear the coordinator"


class Health(NamedTuple):
    """What an operator wants to see. None is "not known yet"."""

    phase: Phase
    reason: str
    slot: Interval | None
    state: State | None
    position_deviation: float | None
    fix_age: float | None
    link_age: float | None
    clock_offset: float | None


class VehicleAgent:
    """`boot` must be larger each time that the program starts."""

    def __init__(
        self, vehicle: Vehicle, site: Site, policy: Policy, boot: int, run_up: RunUp | None = None
    ) -> None:
        self.id = vehicle.id
        self.enabled = True
        self.emergency_stop = False
        self._vehicle = vehicle
        self._site = site
        self._coordinated = policy.enabled
        self._driver = Driver(vehicle, site, run_up)
        self._pilot = Pilot(self._driver, site)
        self._senses = Senses(vehicle, site, self._driver, self._pilot.applied)
        self._estimator = self._senses.estimator
        self._respondent = Respondent(vehicle, site, policy, self._driver, self._pilot)
        self._stamper = Stamper(boot)
        self._link = Link()
        self._doubt = self._senses.distrust[1]
        self._clock: tuple[float, float] | None = None
        self._seen = self._held = 0
        self._released = False
        self._coordinator_says = ""
        self._asked: tuple[int, int, int] | None = None
        self._job: Job | None = None
        self._result: Result | None = None
        self._repeats = 0
        self._said: tuple[object, ...] = ()
        self._said_at = -math.inf
        self._logged = ""
        self._awake_since = math.inf
        self._events: list[Event] = []

    def observe(self, reading: Reading) -> None:
        """It is used at the next tick, allowing for its age."""
        self._senses.readings.append(reading)

    def distrust(self, reason: str, now: float) -> None:
        """The receiver gave something unusable. Until a good fix, the vehicle does not commit."""
        self._senses.distrust = now, reason

    def tick(self, now: float) -> tuple[Command | None, list[Uplink]]:
        """Once a period. With no command, the drive-by-wire side's time-out takes over."""
        estimator, pilot, driver = self._estimator, self._pilot, self._driver
        self._awake_since = min(self._awake_since, now)
        state = self._senses.update(now)
        self._doubt, halt = self._find_doubt(now)
        if state is None:
            return None, []
        if estimator.ambiguity != driver.ambiguity:
            # A slot for the narrower margin does not cover both readings of the position.
            if estimator.ambiguity > driver.ambiguity:
                pilot.give_up(state, "its position fix has shifted")
                self._respondent.forget()
            driver.widen(estimator.ambiguity)
        if not self._coordinated:
            pilot.drive_uncoordinated(now, state)
            return pilot.command, []
        if self.emergency_stop or not self.enabled:
            pilot.override(now, state, self._doubt, self.emergency_stop)
        else:
            pilot.drive(now, state, estimator.deviation, self._doubt, halt)
        estimator.may_shift = pilot.phase is not Phase.COMMITTED
        driver.kept_out = pilot.phase in (Phase.WAITING, Phase.GRANTED)
        messages = self._status_if_due(now, state)
        if self._repeats:
            self._repeats -= 1
            messages += self._answer(now)
        return pilot.command, messages

    def receive(self, message: Downlink, now: float) -> list[Uplink]:
        state = self._estimator.state
        if state is None or message.header.vehicle != self.id:
            return []
        if not is_sound(message, self._site):
            return []
        if not self._link.admit(message.header, type(message), now):
            return []
        if isinstance(message, Query):
            return self._on_query(message, state, now)
        self._on_grant(message, state)
        return self._status_if_due(now, state)

    def take_job(self) -> Job | None:
        """An evaluation that is waiting to be run. Run one at a time, then `finish_job`."""
        job, self._job = self._job, None
        return job

    def finish_job(self, result: Result, now: float) -> list[Uplink]:
        query = result.query
        if (query.header.boot, query.plan, query.round) != self._asked:
            return []
        self._respondent.remember(result)
        self._result, self._repeats = result, _ANSWER_REPEATS
        return self._answer(now)

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def health(self, now: float) -> Health:
        estimator, course = self._estimator, self._pilot.course
        known = estimator.state is not None
        return Health(
            phase=self._pilot.phase,
            reason=self._reason(now),
            slot=course.slot if course else None,
            state=estimator.state,
            position_deviation=estimator.deviation if known else None,
            fix_age=now - estimator.fix_time if known else None,
            link_age=now - self._link.heard if self._link.heard > -math.inf else None,
            clock_offset=self._clock[0] if self._clock else None,
        )

    def _find_doubt(self, now: float) -> tuple[str, bool]:
        """As `Senses.doubt`, with the operator's switches and the clock."""
        if self.emergency_stop:
            return "its emergency stop is on", True
        if not self.enabled:
            return "it is not enabled", True
        doubt, halt = self._senses.doubt(now)
        offset, unsure = self._clock or (0.0, 0.0)
        if not doubt and abs(offset) - unsure > self._site.safety.clock_offset + 1e-9:
            return "its clock is further off than safety.clock_offset allows", False
        return doubt, halt

    def _on_query(self, query: Query, state: State, now: float) -> list[Uplink]:
        key = query.header.boot, query.plan, query.round
        if key == self._asked:
            return self._answer(now)
        self._asked, self._result, self._repeats = key, None, 0
        time = self._estimator.time
        phase = self._pilot.phase
        movable = phase is Phase.WAITING or (phase is Phase.GRANTED and not self._vehicle.route)
        if movable and not self._doubt:
            self._job = self._respondent.job_for(query, time, state, self._senses.leader.speed)
        else:
            self._job = partial(refusal, query, "")
        return []

    def _on_grant(self, grant: Grant, state: State) -> None:
        pilot, time = self._pilot, self._estimator.time
        self._clock = clock_offset(self._link.lead, grant.clock_lead)
        self._coordinator_says = grant.reason
        if grant.vehicle_boot != self._stamper.boot:
            return
        self._released = grant.released
        if grant.number <= self._seen:
            return
        self._seen, self._repeats = grant.number, 0
        if grant.slot is None:
            pilot.give_up(state, "its slot was recalled")
        elif self._doubt or self._find_doubt(time)[0]:
            return
        elif grant.plan == 0:
            if pilot.phase is Phase.BLOCKING and pilot.course is None:
                pilot.clear_by, self._held = grant.slot[1], grant.number
        elif (course := self._respondent.course_for(grant)) and pilot.take(course, time, state):
            self._held = grant.number

    def _answer(self, now: float) -> list[Uplink]:
        if self._result is None:
            return []
        return [self._result.answer._replace(header=self._stamper.header(self.id, now))]

    def _reason(self, now: float) -> str:
        pilot = self._pilot
        if pilot.phase is Phase.BLOCKING:
            return pilot.trouble
        if pilot.phase is not Phase.WAITING:
            return ""
        if self._doubt:
            return self._doubt
        if not self._link.is_alive(now):
            return _NO_LINK
        failure = self._result.failure if self._result else ""
        return failure or self._coordinator_says or "it has no slot yet"

    def _log_trouble(self, now: float) -> None:
        pilot = self._pilot
        trouble = self._doubt or pilot.trouble
        if not trouble and pilot.phase is Phase.WAITING and now > self._awake_since + SILENCE:
            trouble = "" if self._link.is_alive(now) else _NO_LINK
        if trouble and trouble != self._logged:
            self._events.append(Event(now, self.id, trouble))
        self._logged = trouble

    def _status_if_due(self, now: float, state: State) -> list[Uplink]:
        pilot, vehicle = self._pilot, self._vehicle
        if pilot.course is None and now >= pilot.clear_by:
            self._held = 0
        self._log_trouble(now)
        if self._released and pilot.phase is Phase.CLEARED:
            return []
        ready = not self._doubt and self._link.is_alive(now)
        news = pilot.phase, ready, pilot.drifted, self._seen, self._held
        if news == self._said and now - self._said_at < HEARTBEAT - 1e-6:
            return []
        self._said, self._said_at = news, now
        return [
            Status(
                self._stamper.header(self.id, now),
                pilot.phase,
                self._reason(now),
                ready,
                pilot.drifted,
                self._seen,
                self._held,
                state.position,
                state.speed,
                vehicle.route or "",
                vehicle.body.length,
                vehicle.body.width,
            )
        ]
