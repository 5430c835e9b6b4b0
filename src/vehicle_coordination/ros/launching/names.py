"""Namespaces and remappings, as users give them."""

import re
from collections.abc import Iterable

from vehicle_coordination.ros import topics
from vehicle_coordination.scenario.document import suggest
from vehicle_coordination.scenario.model import ScenarioError

_NAME = re.compile(r"/?([A-Za-z_]\w*/)*[A-Za-z_]\w*", re.ASCII)
_OF_ROS = ("tf", "tf_static", "rosout", "parameter_events")


def join(*names: str) -> str:
    """One absolute name, with each of these inside the one before."""
    return "/" + "/".join(filter(None, (name.strip("/") for name in names)))


def read_namespace(given: str, pushed: str) -> str:
    """As for any node, an absolute one replaces the one that a launch file has pushed."""
    if given != "/" and given and not _NAME.fullmatch(given.removesuffix("/")):
        raise ScenarioError(
            f"namespace: {given!r} is not a ROS name. Use letters, digits and underscores, "
            "with a letter first, such as run_1"
        )
    return join(given) if given.startswith("/") else join(pushed, given)


def read_remappings(rules: Iterable[str]) -> list[tuple[str, str]]:
    """ROS passes over a rule that fits no topic, which would hide a mistyped emergency stop."""
    pairs = []
    for rule in rules:
        source, _, target = (part.strip().strip("'\"") for part in rule.partition(":="))
        if not (_NAME.fullmatch(source) and _NAME.fullmatch(target)):
            raise ScenarioError(f"remap: {rule!r}: write FROM:=TO, such as car1/fix:=/gnss/fix")
        _check_source(source)
        pairs.append((source, target))
    return pairs


def _check_source(source: str) -> None:
    def last(name: str) -> str:
        return name.rpartition("/")[2]

    own = [
        each.name
        for each in vars(topics).values()
        if isinstance(each, topics.Topic | topics.Service)
    ]
    known = {*map(last, own), *_OF_ROS}
    if last(source) not in known:
        cure = suggest(last(source), sorted(known))
        raise ScenarioError(f"remap: {source}: this package has no such topic; {cure}")
    if (name := source.lstrip("/")) in {
        each.name for each in (*topics.ON_BOARD, *topics.RADIO, *topics.OF_RUNS)
    }:
        raise ScenarioError(f"remap: {source}: each vehicle has its own; write ID/{name}")
