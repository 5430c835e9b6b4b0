"""Sets SUMO's signals at the coordinated junctions: to what our heads show, or else to green."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from vehicle_coordination.cosimulation.coordinated import CoordinatedGroup
from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.road.streams import Rule

_GO, _GO_AND_GIVE_WAY = "G", "g"
_LETTERS = {Aspect.RED: "r", Aspect.RED_AMBER: "u", Aspect.AMBER: "y"}


class _Light(NamedTuple):
    """One letter of a signal's state."""

    green: str
    group: CoordinatedGroup | None = None
    way: str = ""
    """The one whose head it follows. Without one, it stays as `green` says."""

    @property
    def letter(self) -> str:
        posts = self.group and self.group.signal_posts
        return _LETTERS.get(posts.head_for(self.way).aspect, self.green) if posts else self.green


_UNUSED = _Light(_LETTERS[Aspect.RED])


class SignalLink:
    """Signals inside a group stay green, since its heads stand where traffic enters it."""

    def __init__(
        self, sumo: Sumo, network: Network, groups: Mapping[str, CoordinatedGroup]
    ) -> None:
        self._api, self._lights = sumo.trafficlight, {}
        self._shown: dict[str, str] = {}
        known = dict(each for group in groups.values() for each in _lights_of(group))
        for signal in signals_at(sumo, network):
            self._lights[signal] = [
                max(_lights_for(links, known), key=lambda each: bool(each.way), default=_UNUSED)
                for links in self._api.getControlledLinks(signal)
            ]

    def show(self) -> None:
        for signal, lights in self._lights.items():
            if (state := "".join(each.letter for each in lights)) != self._shown.get(signal):
                self._shown[signal] = state
                self._api.setRedYellowGreenState(signal, state)


def signals_at(sumo: Sumo, network: Network) -> list[str]:
    """Those that control any coordinated junction."""
    api = sumo.trafficlight
    return [
        signal
        for signal in api.getIDList()
        if any(each in network.coordinated for each in junctions_of(sumo, network, signal))
    ]


def junctions_of(sumo: Sumo, network: Network, signal: str) -> list[str]:
    lanes = map(network.lane, sumo.trafficlight.getControlledLanes(signal))
    return list(dict.fromkeys(network.end_of(lane.edge) for lane in lanes))


def _lights_for(links: list[tuple[str, str, str]], known: Mapping[str, _Light]) -> Iterator[_Light]:
    for origin, target, via in links:
        # A crosswalk is a link's target, and may have a second link that leaves it.
        yield from (known[lane] for lane in (via, target, origin) if lane in known)


def _lights_of(group: CoordinatedGroup) -> Iterator[tuple[str, _Light]]:
    """By the id of a lane inside a junction."""
    layout = signal_layout(group.site)
    streams, inner = layout.streams, dict[str, bool]()
    for way, course in (group.courses | group.cycle_courses).items():
        name, own = course.route.id, layout.number_of[course.route.id]
        gives_way = any(
            streams.rule(name, other) in (Rule.GIVES_WAY, Rule.EQUAL)
            for other, number in layout.number_of.items()
            if number != own
        )
        first, *later = (lane.id for link in way.links for lane in link.inside)
        for lane in (first, *later):
            inner[lane] = inner.get(lane, False) or gives_way
        yield from ((lane, _Light(_GO_AND_GIVE_WAY if inner[lane] else _GO)) for lane in later)
        yield first, _Light(_GO_AND_GIVE_WAY if inner[first] else _GO, group, name)
    for crosswalk in group.site.crosswalks:
        yield f"{crosswalk.id}_0", _Light(_GO, group, crosswalk.id)


def switch_off_signals(sumo: Sumo, network: Network) -> None:
    """Our vehicles ignore them anyway, but SUMO's drivers on the approach would not."""
    api = sumo.trafficlight
    ours = {link.origin.id for name in network.coordinated for link in network.links_at(name)}
    for signal in api.getIDList():
        origins = [[origin for origin, *_ in links] for links in api.getControlledLinks(signal)]
        off = [not ours.isdisjoint(each) for each in origins]
        if not any(off):
            continue
        # A crosswalk starts inside its junction.
        if all(lane in ours or lane.startswith(":") for each in origins for lane in each):
            api.setRedYellowGreenState(signal, _GO * len(api.getRedYellowGreenState(signal)))
            continue
        # One controller for several junctions: the others keep their phases.
        running = api.getProgram(signal)
        for logic in api.getAllProgramLogics(signal):
            for phase in logic.phases:
                lights = enumerate(phase.state)
                phase.state = "".join(
                    _GO if n < len(off) and off[n] else light for n, light in lights
                )
            api.setProgramLogic(signal, logic)
        api.setProgram(signal, running)
