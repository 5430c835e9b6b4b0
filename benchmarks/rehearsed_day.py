"""A rehearsed day of changing runs: how well they start, and how well the cars' recordings tell it.

Arguments go to `scripts/run rehearsal`, such as transport:=udp or runs:=5.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from vehicle_coordination.recording.day import read_day
from vehicle_coordination.report.day import day_summary

CHANGES = (
    "order=best,[car1,car2,car3],[car2,car3,car1],fcfs,[car2,car1,car3]",
    "vehicles.car2.route=south_north,south_east",
    "vehicles.car3.route=south_east,south_north,south_north",
    "vehicles.car1.speed_weight=1,20,0.2",
    "vehicles.car2.acceleration_weight=3,30,1,0.5,10,3,100",
)


def main(arguments: list[str]) -> None:
    with TemporaryDirectory() as folder:
        usual = "scenario:=test_track_routes", f"vary:={'; '.join(CHANGES)}", "runs:=20"
        run = Path(__file__).parents[1] / "scripts" / "run"
        subprocess.run([run, "rehearsal", *usual, *arguments, f"out:={folder}"], check=True)
        true = day_summary(read_day(Path(folder)))["runs"]
        next(Path(folder).glob("*recorder_truth.mcap")).unlink()
        estimated = day_summary(read_day(Path(folder)))["runs"]
    assert all(run["ground_truth"] for run in true)
    assert not any(run["ground_truth"] for run in estimated)
    for key, unit in (("position", "m"), ("speed", "m/s")):
        worst = max(abs(each[key]) for run in true for each in run["start_errors"].values())
        print(f"largest error of the {key} at time 0: {worst:.3f} {unit}")
    errors = (
        abs(own["delay"] - other["vehicles"][name]["delay"])
        for run, other in zip(true, estimated, strict=True)
        for name, own in run["vehicles"].items()
    )
    print(f"largest error of a delay without the truth: {max(errors):.3f} s")


if __name__ == "__main__":
    main(sys.argv[1:])
