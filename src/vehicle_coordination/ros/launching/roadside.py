"""The processes of the roadside computer."""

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
from vehicle_coordination.scenario.model import COORDINATOR

_PARAMETERS = (*settings.COORDINATOR, settings.MAP_FRAME)


def _coordinator(values: Values) -> list[Process]:
    read_udp_config(values, load_deployed_site(values["site"])[0], None)
    recorded = [*recorded_topics(values["vehicles"], *topics.RADIO), topics.PLANS.name]
    return [
        Process("coordinator", COORDINATOR, chosen_values(values, _PARAMETERS)),
        *recorder("recorder", values, recorded, {}),
        *viewer(values),
    ]


ROADSIDE = Launch((*_PARAMETERS, settings.RECORD, settings.RVIZ), _coordinator, {})


OPERATOR = Launch(
    (settings.GONE,),
    lambda values: [Process("declare_gone", "operator", values, results=(0, 2))],
    {},
)
