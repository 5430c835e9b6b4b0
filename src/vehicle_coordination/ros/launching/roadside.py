"""The processes of the roadside computer."""

from typing import Any

from vehicle_coordination.protocol.signals import REQUEST_TIMEOUT
from vehicle_coordination.ros import settings, topics
from vehicle_coordination.ros.launching.process import (
    Launch,
    Process,
    Values,
    chosen_values,
    recorded_topics,
)
from vehicle_coordination.ros.launching.recorder import recorder
from vehicle_coordination.ros.launching.viewer import viewer
from vehicle_coordination.ros.udp_config import read_udp_config
from vehicle_coordination.scenario.loading import load_deployed_site
from vehicle_coordination.scenario.model import COORDINATOR, Site

SIGNAL_HEADS = "signal_heads"

_PARAMETERS = (*settings.COORDINATOR, settings.MAP_FRAME)
_LONGEST_AMBER = 5.0
"""Seconds, of those that follow from a speed limit."""


def _coordinator(values: Values) -> list[Process]:
    site = load_deployed_site(values["site"])[0]
    read_udp_config(values, site, None)
    return roadside_processes(values, site)


def roadside_processes(values: Values, site: Site, **own: Any) -> list[Process]:
    recorded = [
        *recorded_topics(values["vehicles"], *topics.RADIO, *topics.OF_RUNS),
        topics.TRACKED_OBJECTS.name,
        topics.PLANS.name,
    ]
    heads = []
    if site.signals:
        recorded += [topic.name for topic in topics.OF_SIGNALS]
        file, seconds = {"site": values["site"]}, seconds_to_red(site)
        heads = [Process(SIGNAL_HEADS, SIGNAL_HEADS, file, restarts=True, last_words=seconds)]
    parameters = chosen_values(values, _PARAMETERS) | own
    return [
        # With signals, its death must not end the launch, and the heads with it.
        Process("coordinator", COORDINATOR, parameters, restarts=bool(heads)),
        *heads,
        *recorder("recorder", values, recorded, {}),
        *viewer(values),
    ]


def seconds_to_red(site: Site) -> float:
    """The most that the heads take once requests cease. Each change may come a period late."""
    assert site.signals is not None
    times = site.signals
    aspects = times.red_amber + times.least_green + (times.amber or _LONGEST_AMBER)
    return REQUEST_TIMEOUT + aspects + 7.0 * site.sampling_time


ROADSIDE = Launch((*_PARAMETERS, settings.RECORD, settings.RVIZ), _coordinator)


def _command(executable: str, *own: settings.Setting) -> Launch:
    def processes(values: Values) -> list[Process]:
        return [Process(executable, "operator", chosen_values(values, own), results=(0, 2, 3))]

    return Launch(own, processes)


OPERATOR = {
    "start_run": _command("start_run", *settings.RUN),
    "abort_run": _command("abort_run"),
    "admit": _command("admit", settings.ADMITTED),
    "declare_gone": _command("declare_gone", settings.GONE),
}
