"""The signal heads as the world has them: what each way is shown, and the record of that."""

from vehicle_coordination.protocol.signals import Aspect, SignalChange, SignalHead
from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.model import Site
from vehicle_coordination.signals.heads import SignalHeads


class SignalPosts:
    def __init__(self, site: Site, now: float) -> None:
        self.heads = SignalHeads(site, now, were_red=True)
        self.state = self.heads.tick(now)
        self.changes: list[SignalChange] = []
        self._number_of = signal_layout(site).number_of

    def update(self, now: float) -> None:
        before, self.state = self.state, self.heads.tick(now)
        self.changes += [
            SignalChange(now, new.group, new.aspect)
            for old, new in zip(before.heads, self.state.heads, strict=True)
            if new.aspect is not old.aspect
        ]

    def head_for(self, way: str) -> SignalHead:
        """Of a route, a cycle route or a crosswalk."""
        return self.state.heads[self._number_of[way]]

    def is_green(self, way: str) -> bool:
        return self.head_for(way).aspect is Aspect.GREEN
