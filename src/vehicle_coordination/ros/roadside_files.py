"""A site's file and a run's, as the roadside's nodes take them."""

from collections.abc import Sequence
from dataclasses import replace

from vehicle_coordination.road.signal_groups import signal_layout
from vehicle_coordination.scenario.deployment import load_run
from vehicle_coordination.scenario.loading import load_deployed_site
from vehicle_coordination.scenario.model import Policy, Scenario, ScenarioError, Site


def load_roadside_site(file: str) -> tuple[Site, Policy]:
    """Some faults of a file show only once its signals are laid out."""
    site, policy = load_deployed_site(file)
    if site.signals:
        with Scenario(file).blamed_for(ScenarioError):
            signal_layout(site)
    return site, policy


def load_automated(source: str, changes: Sequence[str], site: Site, policy: Policy) -> Scenario:
    """A run without the vehicles that people drive, which get no task."""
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
