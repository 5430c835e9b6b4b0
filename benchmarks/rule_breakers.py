"""A person who ignores the signal meets a vehicle with priority, over a sweep of timings.

This lies outside the safety argument. The runs show what the mitigations achieve.
"""

from contextlib import nullcontext

import numpy as np
from protections import without

import vehicle_coordination as vc
from vehicle_coordination.report.terminal import table

CROSSROADS = {
    "horizon": 200,
    "routes": [
        {"id": name, "points": points, "stop_line": 104, "speed_limits": [[-104, 13.9]]}
        for name, points in (("east", [[-110, 0], [40, 0]]), ("north", [[0, -110], [0, 40]]))
    ],
    "crosswalks": [{"id": "zebra", "points": [[8, -4], [8, 4]], "width": 3}],
}
VEHICLE = {"id": "ours", "route": "east", "depart": 20, "automated": True, "priority": True}
MEETS_AT = 28.0
"""About when it is in the middle of the junction."""
OFFSETS = np.linspace(-1.0, 1.0, 21)


def traffic_with(kind: str, speed: float, offset: float) -> dict:
    person = {"desired_speed": speed, "red_running": "1 h"}
    if kind == "pedestrian":
        person |= {"crosswalk": "zebra", "backwards": False, "depart": MEETS_AT + 0.6 - 7 / speed}
    else:
        person |= {"route": "north", "depart": MEETS_AT - 111 / speed}
    person["depart"] += offset
    if kind == "driver":
        return {"arrivals": [VEHICLE, person | {"id": "driver", "automated": False}]}
    return {"arrivals": [VEHICLE], f"{kind}s": [person]}


def impact_speed(kind: str, speed: float, offset: float) -> float | None:
    """Of our vehicle, in km/h, or None without a collision."""
    traffic = traffic_with(kind, speed, offset)
    run = vc.simulate(vc.load_scenario(CROSSROADS | {"traffic": traffic}))
    ours = next(track for track in run.tracks if track.id == "ours")
    speeds = (np.interp(each.time, ours.time, ours.speed) for each in run.verdict.conflicts)
    return next((3.6 * float(each) for each in speeds), None)


def main() -> None:
    rows = [["ignores red", "m/s", *["collisions", "mean km/h"] * 2]]
    for kind, speed in (("driver", 13.9), ("cyclist", 5), ("pedestrian", 1.3), ("pedestrian", 3)):
        rows.append([kind, f"{speed:g}"])
        for is_mitigated in (False, True):
            with nullcontext() if is_mitigated else without("mitigations"):
                speeds = [impact_speed(kind, speed, float(offset)) for offset in OFFSETS]
            hits = [each for each in speeds if each is not None]
            rows[-1] += f"{len(hits)} of {len(speeds)}", f"{np.mean(hits):.0f}" if hits else "-"
    print("First without the mitigations, then with them.", table(rows), sep="\n")


if __name__ == "__main__":
    main()
