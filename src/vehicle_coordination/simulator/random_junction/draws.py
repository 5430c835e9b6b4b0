"""Named random numbers, any of which a search may replace."""

import math
from collections.abc import Mapping, Sequence
from random import Random
from typing import TypeVar

T = TypeVar("T")


class Draws:
    """Each name stands for a number from 0 to 1. What follows from 0 is the simplest choice."""

    def __init__(self, seed: int, changed: Mapping[str, float] | None = None) -> None:
        self.seed = seed
        self.changed = dict(changed or {})
        self.used: dict[str, float] = {}

    def share(self, name: str) -> float:
        if name not in self.used:
            drawn = Random(f"{self.seed} {name}").random()
            self.used[name] = self.changed.get(name, drawn)
        return self.used[name]

    def between(self, name: str, simplest: float, other: float) -> float:
        return round(simplest + self.share(name) * (other - simplest), 2)

    def scale(self, name: str, simplest: float, other: float) -> float:
        """As likely in each octave as in any other."""
        return round(simplest * (other / simplest) ** self.share(name), 2)

    def up_to(self, name: str, bound: float) -> float:
        """An error, which is often none and often right at its bound."""
        share = min(max(1.6 * self.share(name) - 0.3, 0.0), 1.0)
        return math.floor(1000 * share * bound) / 1000

    def chance(self, name: str, probability: float) -> bool:
        return self.share(name) > 1.0 - probability

    def choice(self, name: str, options: Sequence[T]) -> T:
        return options[min(int(self.share(name) * len(options)), len(options) - 1)]
