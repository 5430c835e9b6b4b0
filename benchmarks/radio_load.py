"""Heavy traffic on ITS-G5, on a lossy one and on a slow radio, against the ideal radio."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np
from traffic import CASES, SEEDS

from vehicle_coordination import load_scenario, simulate, summary

RADIOS = {
    "ideal": (),
    "its_g5": ("radio.profile=its_g5",),
    "its_g5, 30 % loss": ("radio.profile=its_g5", "radio.loss=0.3"),
    "ideal, 0.3 s delay": ("radio.delay=0.3",),
}


def result_of(case: tuple[str, int]) -> dict[str, Any]:
    radio, seed = case
    return summary(simulate(load_scenario(CASES / "four_way_3000.yaml", RADIOS[radio]), seed))


def main() -> None:
    print(f"{'':20}{'through':>12}{'delay, s':>10}{'kB each':>9}{'frames':>8}{'largest':>9}")
    with ProcessPoolExecutor() as pool:
        results = pool.map(result_of, product(RADIOS, SEEDS))
        for name in RADIOS:
            own = [next(results) for _ in SEEDS]
            through, total = (
                sum(r[k] for r in own) for k in ("vehicles_completed", "vehicles_total")
            )
            size, frames = (sum(r["radio"][k] for r in own) / total for k in ("bytes", "frames"))
            delay = np.mean([each["mean_delay"] for each in own])
            largest = max(each["radio"]["largest_frame"] for each in own)
            load = f"{size / 1e3:9.1f}{frames:8.0f}{largest:9}"
            print(f"{name:20}{f'{through} of {total}':>12}{delay:10.2f}{load}", flush=True)
            if conflicts := sum(each["conflicts"] for each in own):
                raise SystemExit(f"{conflicts} conflicts")


if __name__ == "__main__":
    main()
