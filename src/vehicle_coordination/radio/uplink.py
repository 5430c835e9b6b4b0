"""A vehicle's messages as entries of a frame."""

import math
from collections.abc import Sequence

from vehicle_coordination.protocol.evaluation import Bound, Evaluation
from vehicle_coordination.protocol.messages import (
    Answer,
    Forecast,
    Header,
    Offer,
    Phase,
    Progress,
    Readiness,
    Status,
    Uplink,
)
from vehicle_coordination.protocol.motion import Motion
from vehicle_coordination.radio.fields import THOUSANDTHS, FrameError, Reader, Writer

LONGEST_REASON = 300
"""Bytes. The longest of ours, which names two vehicles and an order, has about half as many."""

_STATUS, _ANSWER, _SHORT_ANSWER, _FORECAST, _OFFER = range(1, 6)
_READINESS = 10
_PROGRESS = Progress.PREPARING, Progress.DRIVING, Progress.STOPPED
_PHASES = Phase.WAITING, Phase.GRANTED, Phase.COMMITTED, Phase.BLOCKING, Phase.CLEARED
_READY, _DRIFTED = 8, 16
_EVALUATION = 16
"""Numbers."""
_MOST_IN_FULL = 10
"""Evaluations that fit a frame in double precision, which the SQP needs in a shared zone. More
are asked for only to interpolate between them.
"""


def write(out: Writer, message: Uplink) -> None:
    if isinstance(message, Status):
        _write_status(out, message)
    elif isinstance(message, Readiness):
        for number in (_READINESS, message.run, _PROGRESS.index(message.progress)):
            out.unsigned(number)
        out.text(message.objection, LONGEST_REASON)
        out.unsigned(math.ceil(message.run_up * THOUSANDTHS))
    elif isinstance(message, Offer):
        _begin_reply(out, _OFFER, message)
        out.spline(message.passage)
        out.floats("f", (message.cost,))
        out.exact(message.margin)
        out.exact(message.headway)
    elif isinstance(message, Forecast):
        _begin_reply(out, _FORECAST, message)
        _write_evaluations(out, "f", message.evaluations)
        for start, step, *splines in message.motions:
            out.floats("f", (start, step))
            for each in splines:
                out.spline(each)
        out.exact(message.margin)
        out.floats("f", (message.braking,))
    else:
        in_full = len(message.evaluations) <= _MOST_IN_FULL
        _begin_reply(out, _ANSWER if in_full else _SHORT_ANSWER, message)
        _write_evaluations(out, "d" if in_full else "f", message.evaluations)


def read(data: Reader, header: Header) -> Uplink:
    kind = data.unsigned()
    if kind == _STATUS:
        return _read_status(data, header)
    if kind == _READINESS:
        run, progress = data.unsigned(), data.choice(_PROGRESS)
        return Readiness(header, run, progress, data.text(), data.unsigned() / THOUSANDTHS)
    heading = header, data.unsigned(), data.unsigned()
    if kind == _OFFER:
        return Offer(*heading, data.spline(), data.floats("f", 1)[0], data.exact(), data.exact())
    if kind == _FORECAST:
        evaluations = _read_evaluations(data, "f")
        motions = tuple(_read_motion(data) for _ in evaluations)
        return Forecast(*heading, evaluations, motions, data.exact(), data.floats("f", 1)[0])
    if kind in (_ANSWER, _SHORT_ANSWER):
        return Answer(*heading, _read_evaluations(data, "d" if kind == _ANSWER else "f"))
    raise FrameError(f"no vehicle sends an entry of kind {kind}")


def _write_status(out: Writer, status: Status) -> None:
    out.unsigned(_STATUS)
    out.unsigned(_PHASES.index(status.phase) + _READY * status.ready + _DRIFTED * status.drifted)
    out.unsigned(status.seen_grant)
    out.unsigned(status.held_grant)
    # It never claims to have got further than it has, or to stand while it moves.
    out.signed(math.floor(status.position * THOUSANDTHS))
    out.unsigned(math.ceil(status.speed * THOUSANDTHS))
    out.text(status.route)
    out.exact(status.length)
    out.exact(status.width)
    out.text(status.reason, LONGEST_REASON)


def _read_status(data: Reader, header: Header) -> Status:
    flags, seen, held = data.unsigned(), data.unsigned(), data.unsigned()
    position, speed = data.signed() / THOUSANDTHS, data.unsigned() / THOUSANDTHS
    route, length, width, reason = data.text(), data.exact(), data.exact(), data.text()
    if flags % _READY >= len(_PHASES):
        raise FrameError("its phase is unknown")
    phase, ready, drifted = _PHASES[flags % _READY], bool(flags & _READY), bool(flags & _DRIFTED)
    return Status(
        header, phase, reason, ready, drifted, seen, held, position, speed, route, length, width
    )


def _begin_reply(out: Writer, kind: int, reply: Answer | Forecast | Offer) -> None:
    for number in (kind, reply.plan, reply.round):
        out.unsigned(number)


def _write_evaluations(out: Writer, kind: str, evaluations: Sequence[Evaluation]) -> None:
    out.unsigned(len(evaluations))
    for t_in, t_out, cost, gradient, hessian, first, last, earliest, latest in evaluations:
        out.floats(kind, (t_in, t_out, cost, *gradient, *hessian, first, last, *earliest, *latest))


def _read_evaluations(data: Reader, kind: str) -> tuple[Evaluation, ...]:
    evaluations = []
    for _ in range(data.unsigned()):
        t_in, t_out, cost, by_in, by_out, a, b, c, first, last, *ends = data.floats(
            kind, _EVALUATION
        )
        bounds = first, last, Bound(*ends[:3]), Bound(*ends[3:])
        evaluations.append(Evaluation(t_in, t_out, cost, (by_in, by_out), (a, b, c), *bounds))
    return tuple(evaluations)


def _read_motion(data: Reader) -> Motion:
    start, step = data.floats("f", 2)
    return Motion(start, step, data.spline(), data.spline(), data.spline())
