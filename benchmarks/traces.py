"""Replay recorded radio delays and GNSS errors, each seed at other offsets into the recordings.

Exit status 1 if there is a conflict or somebody does not get through.
"""

import argparse
import json
import sys
from pathlib import Path

from vehicle_coordination.simulator.campaign.running import run_campaign

CONSUMER_RECEIVER = ["safety.position_bias=1.5", "safety.position_error=1.0"]
LATE_PLAN = ["order=best", "lead_in.planning=0", "vehicle_types.car.position=-80"]
"""So that outages meet plans that are being made while the cars close in."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--radio", type=Path, nargs="*", default=[], help="CSV: time, delay")
    parser.add_argument("--gnss", type=Path, help="CSV: time, position_error, speed_error")
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    cases = {path.name: [f"radio.trace={json.dumps(str(path))}"] for path in arguments.radio}
    if arguments.gnss:
        gps = f"{{trace: {json.dumps(str(arguments.gnss))}, position_noise: 0.3}}"
        receivers = [*CONSUMER_RECEIVER, *(f"vehicles.car{n}.gps={gps}" for n in (1, 2, 3))]
        together = {f"{name} + {arguments.gnss.name}": s + receivers for name, s in cases.items()}
        cases |= {arguments.gnss.name: receivers, **together}
    failed = False
    for name, overrides in cases.items():
        for label, start in (("on time", []), ("late", LATE_PLAN)):
            result = run_campaign("test_track", start + overrides, {}, range(arguments.seeds))
            total = result.summary()
            through, vehicles = total["vehicles_completed"], total["vehicles_total"]
            print(
                f"{name:34} plan {label:8} conflicts {total['conflicts']}  "
                f"through {through}/{vehicles}  delay {total['mean_delay'] or 0:5.2f} s  "
                f"least clearance {total['least_clearance'] or 0:.2f} m",
                flush=True,
            )
            failed |= total["conflicts"] > 0 or through < vehicles
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
