"""Text as rviz can draw it: ASCII only, and always centred, so aligning it takes its width."""

import unicodedata

from vehicle_coordination.ros.view.shapes import Text
from vehicle_coordination.ros.view.style import TEXT, Colour

NAME_WIDTH = 118.0
SPACE = 0.25
"""Of a line's height."""

# The advances of rviz's font, Liberation Sans, in a line of this height.
_LINE = 27.0
_USUAL_ADVANCE = 13
_ADVANCES = {
    letter: advance
    for advance, letters in {
        SPACE * _LINE: " ",
        5: "'ijl",
        6: "|",
        7: "!,./:;I[\\]ft",
        8: "()-`r{}",
        9: '"*',
        11: "^",
        12: "Jcksvxyz",
        14: "+<=>~",
        15: "FTZ",
        16: "&ABEKPSVXY",
        17: "CDHNRUw",
        19: "GOQ",
        20: "Mm",
        21: "%",
        23: "W",
        24: "@",
    }.items()
    for letter in letters
}


def width_of(text: str, height: float) -> float:
    return sum(_ADVANCES.get(letter, _USUAL_ADVANCE) for letter in text) * height / _LINE


def from_left(group: str, colour: Colour, x: float, y: float, text: str, height: float) -> Text:
    return Text(group, colour, x + width_of(text, height) / 2, y, text, height)


def from_right(group: str, colour: Colour, x: float, y: float, text: str, height: float) -> Text:
    return Text(group, colour, x - width_of(text, height) / 2, y, text, height)


def drawable(text: str) -> str:
    """Letters lose their accents, and any other that the font lacks becomes a question mark."""
    letters = unicodedata.normalize("NFKD", text.replace("²", "^2").replace("³", "^3"))
    kept = "".join(each for each in letters if not unicodedata.combining(each))
    return "".join(each if " " <= each <= "~" else "?" for each in " ".join(kept.split()))


def shortened(text: str, room: float, height: float, ending: int = 0) -> str:
    """Cut to fit, but for so many letters at its end."""
    text = drawable(text)
    if width_of(text, height) <= room:
        return text
    tail = f"..{text[len(text) - ending :]}"
    room -= width_of(tail, height)
    kept = 0
    while (room := room - width_of(text[kept], height)) >= 0.0:
        kept += 1
    return text[:kept] + tail


class Names:
    """For each id a name that can be drawn, is short, and is nobody else's."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}
        self._taken: set[str] = set()

    def __getitem__(self, vehicle: str) -> str:
        if vehicle not in self._names:
            name, copies = _name(vehicle, ""), 1
            while name in self._taken:
                copies += 1
                name = _name(vehicle, f"#{copies}")
            self._names[vehicle] = name
            self._taken.add(name)
        return self._names[vehicle]


def _name(vehicle: str, suffix: str) -> str:
    # Ids mostly differ in a number at their end.
    return (shortened(vehicle, NAME_WIDTH - width_of(suffix, TEXT), TEXT, 4) or "?") + suffix
