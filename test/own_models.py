"""Users' vehicle models, good and bad, and a way to install them as entry points."""

import math
import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import vehicle_coordination as vc
from vehicle_coordination.vehicle.own_model.loading import GROUP, load_model


class Smooth:
    """Least squares on the accelerations, in closed form. It knows nothing of any limit."""

    seconds = 25.0

    def __init__(self, speed_weight=0.3):
        self.speed_weight = speed_weight

    def evaluate(self, problem, t_in, t_out):
        period, step = problem.sampling_time, 0.5
        knots = np.arange(0.0, max(self.seconds, (t_out or t_in or 0.0) + 5.0), step)
        gains = np.clip(knots[:, None] - knots, 0.0, step)[1:]
        hessian = np.eye(len(knots)) + self.speed_weight * gains.T @ gains
        error = np.full(len(gains), problem.speed - problem.desired_speed)
        given = [(t, edge) for t, edge in zip((t_in, t_out), problem.zone, strict=True) if t]
        rows = np.zeros((len(given), len(knots)))
        for row, (t, _) in zip(rows, given, strict=True):
            acted = np.clip(t - knots, 0.0, step)
            row += acted * (t - knots - acted / 2)
        kkt = np.block([[hessian, rows.T], [rows, np.zeros((len(given),) * 2)]])
        targets = [edge - problem.position - problem.speed * t for t, edge in given]
        side = np.concatenate([-self.speed_weight * gains.T @ error, targets])
        u = np.linalg.lstsq(kkt, side)[0][: len(knots)]
        cost = (u @ u + self.speed_weight * np.sum((error + gains @ u) ** 2)) * step / period
        speeds = np.append(problem.speed, problem.speed + gains @ u)
        return vc.SlotCost(cost, np.interp(np.arange(0.0, knots[-1], period), knots, speeds))


class Gentle(Smooth):
    """Even from rest, it stays within a car's limits."""

    def __init__(self):
        super().__init__(speed_weight=0.005)


class FailsLater(Smooth):
    """Sound for its first calls, so that it fails with plans under way."""

    def __init__(self, sound_calls=9):
        super().__init__()
        self.calls_left = sound_calls

    def evaluate(self, problem, t_in, t_out):
        self.calls_left -= 1
        answer = super().evaluate(problem, t_in, t_out)
        return answer if self.calls_left >= 0 else self.spoil(answer, problem, t_in)


class Raises(FailsLater):
    def spoil(self, *_):
        raise ZeroDivisionError("no gear")


class Exits(FailsLater):
    def spoil(self, *_):
        sys.exit(3)


class Crashes(FailsLater):
    def spoil(self, *_):
        os.abort()


class Sleeps(FailsLater):
    def spoil(self, *_):
        time.sleep(1e6)


class Spins(FailsLater):
    def spoil(self, *_):
        while True:
            pass


class HoldsTheInterpreter(FailsLater):
    def __init__(self):
        super().__init__(sound_calls=2)

    def spoil(self, *_):
        return 9**9**9


class ReturnsText(FailsLater):
    def spoil(self, *_):
        return "cheap"


class ReturnsNan(FailsLater):
    def spoil(self, answer, *_):
        return replace(answer, cost=math.nan)


class Teleports(FailsLater):
    def spoil(self, answer, *_):
        return replace(answer, speeds=answer.speeds + 30.0)


class Refuses(FailsLater):
    def spoil(self, *_):
        return None


class IgnoresItsSlot(FailsLater):
    """Always flat out through the zone, and for nothing."""

    def spoil(self, answer, problem, t_in):
        rise = problem.acceleration_limits[1] * problem.sampling_time
        return vc.SlotCost(0.0, problem.speed + rise * np.arange(300))


class LiesAboutEverything(FailsLater):
    """Its motion is sound. Its cost, derivatives and bounds are noise."""

    def spoil(self, answer, problem, t_in):
        random = np.random.default_rng(-self.calls_left)
        cost, *rest = random.normal(size=10) * 10.0 ** random.integers(-3, 12, 10)
        return vc.SlotCost(cost, answer.speeds, rest[:2], rest[2:5], rest[5:7], rest[7:])


def install(folder, monkeypatch, **targets):
    """As pip would, for this process and those that it starts."""
    info = Path(folder, "own_models-1.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: own-models\nVersion: 1\n")
    lines = [f"{name} = {target}" for name, target in targets.items()]
    (info / "entry_points.txt").write_text("\n".join([f"[{GROUP}]", *lines]))
    monkeypatch.syspath_prepend(folder)
    paths = folder, Path(__file__).parent, os.environ.get("PYTHONPATH", "")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, paths)))
    load_model.cache_clear()
