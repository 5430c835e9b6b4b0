"""Lets several SQPs share radio rounds."""

from collections.abc import Generator, Mapping, Sequence
from typing import TypeVar

from vehicle_coordination.coordinator.sqp.solver import Probing
from vehicle_coordination.protocol.evaluation import Evaluation, Probe
from vehicle_coordination.protocol.plan import Plan

Result = TypeVar("Result")
Probes = Mapping[str, tuple[Probe, ...]]
Answers = Mapping[str, tuple[Evaluation, ...]]
Exchange = Generator[Probes, Answers, Result]


class Batch:
    def __init__(self) -> None:
        self.count = 0

    def ask(self, probes: Probes) -> Exchange[Answers]:
        self.count += 1
        return (yield probes)

    def together(
        self, runs: Sequence[tuple[tuple[str, ...], Probing[Plan]]]
    ) -> Exchange[list[Plan]]:
        """Drive the SQPs of some orders of the same vehicles to their ends, side by side."""
        plans: dict[int, Plan] = {}
        replies: dict[int, list[Evaluation]] = {index: [] for index in range(len(runs))}
        while True:
            asked = {}
            for index, reply in replies.items():
                run = runs[index][1]
                try:
                    asked[index] = run.send(reply) if reply else next(run)
                except StopIteration as end:
                    plans[index] = end.value
            if not asked:
                return [plans[index] for index in range(len(runs))]
            probes: dict[str, tuple[Probe, ...]] = {}
            for index, own in asked.items():
                for vehicle, probe in zip(runs[index][0], own, strict=True):
                    probes[vehicle] = (*probes.get(vehicle, ()), probe)
            answers = yield from self.ask(probes)
            replies = {
                index: [answers[vehicle][column] for vehicle in runs[index][0]]
                for column, index in enumerate(asked)
            }
