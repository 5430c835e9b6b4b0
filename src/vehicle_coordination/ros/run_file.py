"""A run's scenario as the coordinator drives it: without the vehicles that people drive."""

from collections.abc import Sequence
from dataclasses import replace

from vehicle_coordination.scenario.deployment import load_run
from vehicle_coordination.scenario.model import Policy, Scenario, Site


def load_automated(source: str, changes: Sequence[str], site: Site, policy: Policy) -> Scenario:
    scenario = load_run(source, changes, site, policy)
    policy, vehicles = (
        scenario.policy,
        {v.id: v for v in scenario.vehicles if v.automated is not False},
    )
    if not vehicles:
        raise scenario.error("vehicles: a run needs at least one that is automated")
    if isinstance(policy.order, tuple):
        policy = replace(policy, order=tuple(name for name in policy.order if name in vehicles))
    return replace(scenario, policy=policy, vehicles=tuple(vehicles.values()))
