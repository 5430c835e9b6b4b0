"""The time and memory that it takes to lay out a junction, by its routes' length and number."""

import math
import time
import tracemalloc
from itertools import permutations, product

from vehicle_coordination.road.junction import Junction
from vehicle_coordination.scenario.model import Body, Route

LANE = 3.5


def star(arms: int, lanes: int, length: float) -> tuple[Route, ...]:
    """From each lane of each arm to the same lane of every other arm."""
    radius = 2.0 + LANE * (lanes + 1) / math.tan(math.pi / arms)
    far = radius + (length - 3.0 * radius) / 2

    def point(arm: int, out: float, left: float) -> tuple[float, float]:
        cos, sin = math.cos(math.tau * arm / arms), math.sin(math.tau * arm / arms)
        return out * cos - left * sin, out * sin + left * cos

    routes = []
    for (first, last), lane in product(permutations(range(arms), 2), range(lanes)):
        side = LANE * (lane + 0.5)
        inward = [point(first, out, side) for out in (far, radius, 0.8 * radius)]
        outward = [point(last, out, -side) for out in (0.8 * radius, radius, far)]
        routes.append(Route(f"{first}_{last}_{lane}", (*inward, *outward), far - radius))
    return tuple(routes)


def lay_out(routes: tuple[Route, ...]) -> None:
    junction = Junction(routes, Body())
    for route in routes:
        junction.zone(route.id, Body())


def measure(routes: tuple[Route, ...]) -> tuple[float, float]:
    """CPU seconds, and peak megabytes in a second run, since tracing them slows it down."""
    began = time.process_time()
    lay_out(routes)
    seconds = time.process_time() - began
    tracemalloc.start()
    lay_out(routes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    lay_out(star(3, 1, 200.0))
    short, long = (measure(star(4, 1, length)) for length in (300.0, 3000.0))
    many = measure(star(6, 4, 300.0))
    for name, (seconds, megabytes) in (
        ("12 routes of 300 m", short),
        ("12 routes of 3 km", long),
        ("120 routes of 300 m", many),
    ):
        print(f"{name:22}{seconds:7.2f} s{megabytes:8.1f} MB")
    time_, memory = (after / before for before, after in zip(short, long, strict=True))
    print(f"ten times the length: {time_:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    main()
