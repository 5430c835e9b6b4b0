"""A user's own order rule. It only ranks: slots come from the SQP, and the ledger checks them."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from itertools import count, islice

from vehicle_coordination.scenario.model import Approach, OrderRule

_log = logging.getLogger("vehicle_coordination")


def ranked(rule: OrderRule, vehicles: Sequence[Approach]) -> tuple[str, ...]:
    """Those whom it leaves out go last, by arrival. So do all if it fails."""
    by_arrival = sorted(vehicles, key=lambda each: each.arrival)
    names = [each.id for each in by_arrival]
    try:
        # No more than could make sense, since it may be endless.
        answer = islice(rule(list(by_arrival)), 2 * len(names))
        given = [each.id if isinstance(each, Approach) else each for each in answer]
        chosen = [
            names[names.index(each)] for each in given if isinstance(each, str) and each in names
        ]
    except (Exception, SystemExit) as error:
        _warn(rule_name(rule), f"raised {type(error).__name__}, so vehicles go by arrival", error)
        return tuple(names)
    if len(chosen) < len(given):
        _warn(rule_name(rule), "returned something that is none of the vehicles")
    return tuple(dict.fromkeys([*chosen, *names]))


def rule_name(rule: OrderRule) -> str:
    return str(getattr(rule, "__name__", type(rule).__name__))


def _warn(name: str, what: str, error: BaseException | None = None) -> None:
    if next(_times_said(name, what)) == 0:
        _log.warning("the order rule %s %s", name, what, exc_info=error)


@lru_cache(maxsize=256)
def _times_said(name: str, what: str) -> "count[int]":
    return count()
