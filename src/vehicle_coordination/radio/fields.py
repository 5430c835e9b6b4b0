"""The kinds of field in a frame, written and read. docs/radio.md describes them."""

import math
import struct
from collections.abc import Sequence
from typing import TypeVar

from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.validity import MOST_SAMPLES

Option = TypeVar("Option")

MICROSECONDS = 10**6
THOUSANDTHS = 1000

_LONGEST_COUNT = 9
"""Bytes, which hold 63 bits."""
_LARGEST_EXPONENT = 40
_LARGEST_QUANTA = 2**53
"""Beyond this, a knot would not be exact as a float."""


class FrameError(ValueError):
    """A frame that is to be ignored, and why."""


class Writer(bytearray):
    """Raises ValueError or OverflowError for what a field cannot hold."""

    def unsigned(self, number: int) -> None:
        if not 0 <= number < 1 << 7 * _LONGEST_COUNT:
            raise OverflowError(f"{number} is out of range")
        while number > 0x7F:
            self.append(number & 0x7F | 0x80)
            number >>= 7
        self.append(number)

    def signed(self, number: int) -> None:
        self.unsigned(2 * number if number >= 0 else -2 * number - 1)

    def floats(self, kind: str, numbers: Sequence[float]) -> None:
        self.extend(struct.pack(f"<{len(numbers)}{kind}", *numbers))

    def exact(self, number: float) -> None:
        """Short for what people type, such as a length, and never rounded."""
        thousandths = round(number * THOUSANDTHS)
        if thousandths >= 0 and thousandths / THOUSANDTHS == number:
            self.unsigned(thousandths + 1)
        else:
            self.unsigned(0)
            self.floats("d", (number,))

    def text(self, text: str, longest: int | None = None) -> None:
        data = text.encode(errors="surrogatepass")
        if longest is not None:
            data = data[:longest].decode(errors="ignore").encode()
        self.unsigned(len(data))
        self.extend(data)

    def spline(self, spline: Spline) -> None:
        """Each knot is given by what the one before it does not foretell."""
        self.signed(spline.exponent)
        self.unsigned(len(spline.knots))
        sample, value, slope = spline.knots[0]
        self.signed(value)
        self.signed(slope)
        for knot in spline.knots[1:]:
            self.unsigned(length := knot[0] - sample)
            self.signed(knot[2] - slope)
            self.signed(knot[1] - value - length * (slope + knot[2]) // 2)
            sample, value, slope = knot


class Reader:
    """Raises FrameError, and nothing else, whatever the bytes."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.at = 0

    @property
    def is_done(self) -> bool:
        return self.at == len(self._data)

    def take(self, size: int) -> bytes:
        if self.at + size > len(self._data):
            raise FrameError("it is cut short")
        self.at += size
        return self._data[self.at - size : self.at]

    def unsigned(self) -> int:
        number = shift = 0
        for byte in self._data[self.at : self.at + _LONGEST_COUNT]:
            self.at += 1
            if byte < 0x80:
                return number | byte << shift
            number, shift = number | (byte & 0x7F) << shift, shift + 7
        raise FrameError("a number in it has no end")

    def signed(self) -> int:
        count = self.unsigned()
        return ~(count >> 1) if count & 1 else count >> 1

    def choice(self, options: Sequence[Option]) -> Option:
        if (index := self.unsigned()) >= len(options):
            raise FrameError("a choice in it is unknown")
        return options[index]

    def floats(self, kind: str, count: int) -> tuple[float, ...]:
        data = self.take(count * struct.calcsize(kind))
        return struct.unpack(f"<{count}{kind}", data)

    def exact(self) -> float:
        count = self.unsigned()
        return (count - 1) / THOUSANDTHS if count else self.floats("d", 1)[0]

    def text(self) -> str:
        try:
            return self.take(self.unsigned()).decode(errors="surrogatepass")
        except UnicodeDecodeError:
            raise FrameError("a text in it is not UTF-8") from None

    def spline(self) -> Spline:
        exponent, count = self.signed(), self.unsigned()
        sample, value, slope = 0, self.signed(), self.signed()
        knots, shortest, largest = [(sample, value, slope)], math.inf, max(abs(value), abs(slope))
        for _ in range(count - 1):
            length, end_slope = self.unsigned(), slope + self.signed()
            value += self.signed() + length * (slope + end_slope) // 2
            sample, slope = sample + length, end_slope
            shortest, largest = min(shortest, length), max(largest, abs(value), abs(slope))
            knots.append((sample, value, slope))
        in_range = largest < _LARGEST_QUANTA and abs(exponent) <= _LARGEST_EXPONENT
        if not (count and shortest and sample < MOST_SAMPLES and in_range):
            raise FrameError("a spline in it is out of range")
        return Spline(exponent, tuple(knots))
