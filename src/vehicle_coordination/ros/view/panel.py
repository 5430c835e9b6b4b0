"""Beside the map: the time, who holds the zone, the timeline, and a key or the result."""

from collections.abc import Iterator

from vehicle_coordination.ros.view import people, style
from vehicle_coordination.ros.view.scene import Result, Scene, State
from vehicle_coordination.ros.view.shapes import Layer, Patch, Shape, Text, rectangle
from vehicle_coordination.ros.view.style import HALF_HEIGHT, SMALL_TEXT, TEXT
from vehicle_coordination.ros.view.text import Names, drawable, from_left, from_right, shortened
from vehicle_coordination.ros.view.timeline import Timeline

_LEFT = style.MAP_HALF_WIDTH + 24.0
_RIGHT = style.MAP_HALF_WIDTH + style.PANEL_WIDTH - 30.0
_WIDTH = _RIGHT - _LEFT
_LARGE_TEXT = 25.0
_FOOT = 100.0 - HALF_HEIGHT
_KEY = {
    State.WAITING: "waiting: no slot, and able to stop",
    State.GRANTED: "granted: its slot may still move",
    State.COMMITTED: "committed: past its last stopping point",
    State.CLEARED: "cleared: through the zone",
    State.BLOCKING: "blocking: in the way, without a slot",
    State.SILENT: "silent: its slot stays booked",
}


class Panel:
    def __init__(self, has_signals: bool) -> None:
        self._people = list(people.key(_LEFT, _FOOT + 18.0)) if has_signals else []
        bottom = _FOOT + (38.0 if has_signals else 8.0)
        self._timeline = Timeline(_LEFT, bottom, _RIGHT, HALF_HEIGHT - 128.0)

    def draw(self, scene: Scene, names: Names) -> Iterator[Shape]:
        # Far larger than its content, so that no road shows beyond it in a larger window.
        sheet = rectangle(style.MAP_HALF_WIDTH, -4 * HALF_HEIGHT, 3 * _RIGHT, 4 * HALF_HEIGHT)
        yield Patch("panel", Layer.PANEL, style.PANEL, sheet)
        ended = "Nothing is being published."
        yield Text("stopped", style.MUTED, _LEFT + _WIDTH / 2, 0.0, ended, TEXT, Layer.BEHIND_PANEL)
        yield from _heading(scene, names)
        yield from self._timeline.draw(scene, names)
        yield Patch("panel", Layer.GRID, style.FAINT, rectangle(_LEFT, _FOOT, _RIGHT, _FOOT + 1.2))
        yield from self._people
        yield from _figures(scene.result) if scene.result else _key()


def _heading(scene: Scene, names: Names) -> Iterator[Shape]:
    def line(group: str, colour: style.Colour, down: float, text: str, height: float) -> Text:
        text = shortened(text, _WIDTH, height)
        return from_left(group, colour, _LEFT, HALF_HEIGHT - down, text, height)

    yield line("time", style.WHITE, 38.0, f"{scene.time:z.1f} s", 32.0)
    title = shortened(scene.title, _WIDTH - 160.0, TEXT)
    yield from_right("panel", style.WHITE, _RIGHT, HALF_HEIGHT - 28.0, title, TEXT)
    if notice := shortened(drawable(scene.notice), _WIDTH - 160.0, SMALL_TEXT):
        yield from_right("panel", style.MUTED, _RIGHT, HALF_HEIGHT - 49.0, notice, SMALL_TEXT)
    if result := scene.result:
        colour = style.STATE_COLOURS[State.GRANTED] if result.is_good else style.DANGER
        yield line("result", colour, 84.0, result.headline, _LARGE_TEXT)
    elif holders := ", ".join(names[car.id] for car in scene.holders):
        yield line(
            "holders",
            style.HOLDERS,
            84.0,
            f"Zone {'shared' if len(scene.holders) > 1 else 'held'} by {holders}",
            _LARGE_TEXT,
        )
    elif scene.time < 0.0 or scene.banner:
        text = scene.banner or f"Run-up: coordination starts in {-scene.time:.0f} s"
        yield line("holders", style.WHITE, 84.0, drawable(text), _LARGE_TEXT)
    else:
        # People may be in the zone, and hold no slot.
        text = "No slot is running" if scene.aspects or scene.people else "Zone free"
        yield line("holders", style.MUTED, 84.0, text, _LARGE_TEXT)
    if scene.conflicts:
        time, first, second, _ = max(scene.conflicts)
        text = f"Conflict at {time:z.2f} s: {names[first]} and {names[second]}"
        if earlier := len(scene.conflicts) - 1:
            text += f", after {earlier:,} more"
        yield line("conflicts", style.DANGER, 113.0, text, TEXT)
    elif result and result.note:
        yield line("result", style.MUTED, 113.0, result.note, SMALL_TEXT)


def _key() -> Iterator[Shape]:
    for number, (state, meaning) in enumerate(_KEY.items()):
        x, y = _cell(number)
        swatch = rectangle(x, y - 6.0, x + 12.0, y + 6.0)
        yield Patch("panel", Layer.SLOT, style.STATE_COLOURS[state], swatch)
        yield from_left("panel", style.MUTED, x + 20.0, y, meaning, SMALL_TEXT)


def _figures(result: Result) -> Iterator[Shape]:
    for number, (name, value) in enumerate(result.figures.items()):
        x, y = _cell(number)
        yield from_left("result", style.MUTED, x, y, name, TEXT)
        yield from_right("result", style.WHITE, x + _WIDTH / 2 - 40.0, y, drawable(value), TEXT)


def _cell(number: int) -> tuple[float, float]:
    column, row = divmod(number, 3)
    return _LEFT + column * (_WIDTH / 2 + 20.0), _FOOT - 24.0 * (row + 1)
