"""Sizes and colours. A size is in pixels of the default window, from the junction's middle."""

from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.ros.view.scene import State
from vehicle_coordination.scenario.model import UserKind

Colour = tuple[float, float, float]

PIXELS_PER_METRE = 8.0
MAP_HALF_WIDTH, HALF_HEIGHT = 380.0, 400.0
PANEL_WIDTH = 640.0
"""The panel lies to the right of the map. The camera in config/intersection.rviz frames both."""

TEXT, SMALL_TEXT = 19.0, 16.5

WHITE = (0.96, 0.97, 0.98)
MUTED = (0.66, 0.70, 0.75)
FAINT = (0.22, 0.25, 0.29)
ASPHALT = (0.27, 0.29, 0.33)
CYCLE_ROUTE = (0.2, 0.38, 0.32)
PANEL = (0.075, 0.085, 0.105)
FREE_ZONE = (0.42, 0.39, 0.27)
HELD_ZONE = (0.74, 0.6, 0.2)
HOLDERS = (0.96, 0.82, 0.38)
DANGER = (1.0, 0.26, 0.26)

STATE_COLOURS: dict[State, Colour] = {
    State.WAITING: (1.0, 0.58, 0.2),
    State.GRANTED: (0.55, 0.87, 0.36),
    State.COMMITTED: (0.05, 0.76, 0.62),
    State.CLEARED: (0.48, 0.64, 0.9),
    State.BLOCKING: (0.95, 0.35, 0.8),
    State.SILENT: (0.55, 0.55, 0.55),
    State.DRIVING: (0.85, 0.85, 0.85),
}
PERSON_COLOURS: dict[UserKind, Colour] = {
    UserKind.DRIVER: WHITE,
    UserKind.CYCLIST: (0.45, 0.9, 1.0),
    UserKind.PEDESTRIAN: (1.0, 0.95, 0.45),
}
LAMP_COLOURS: dict[Aspect, Colour] = {
    Aspect.RED: (1.0, 0.15, 0.15),
    Aspect.AMBER: (1.0, 0.68, 0.0),
    Aspect.GREEN: (0.1, 1.0, 0.4),
}


def is_on_map(x: float, y: float, inset: float = 0.0) -> bool:
    return abs(x) <= MAP_HALF_WIDTH - inset and abs(y) <= HALF_HEIGHT - inset
