"""The library's records as ROS messages, and back.

A record and its message have the same name and the same fields. An optional value is an array
that may be empty, and slots by vehicle are an array of `Slot`. Reading needs no ROS, so it serves
recordings as well.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

from vehicle_coordination.protocol.messages import Command, Header
from vehicle_coordination.protocol.site_checksum import CHECKSUM_BITS, UNCHECKED

Record = TypeVar("Record")
Convert = Callable[[Any], Any]

_COUNT_BITS, _HAS_CHECKSUM = 36, 0b1111
"""A released RadioHeader has no field for the site's checksum. So it goes into the sequence number,
above the count and below a mark, where older nodes see only a large number that rises.
"""


class _Codec(NamedTuple):
    write: Convert
    read: Convert


@cache
def message_type(name: str) -> Any:
    """The class of a message type such as `std_msgs/Bool`."""
    package, _, kind = name.partition("/")
    return getattr(import_module(f"{package}.msg"), kind)


def service_type(name: str) -> Any:
    return getattr(import_module("coordination.srv"), name)


def to_ros(record: object) -> Any:
    kind: type = type(record)
    return _codec(kind).write(record)


def from_ros(kind: type[Record], message: Any) -> Record:
    """Raises ValueError for what the record cannot hold, such as an unknown phase."""
    record: type = kind
    return _codec(record).read(message)


def to_stamp(seconds: float) -> Any:
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return message_type("builtin_interfaces/Time")(sec=sec, nanosec=nanosec)


def from_stamp(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9


@cache
def _codec(hint: Any) -> _Codec:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        (inner,) = set(arguments) - {NoneType}
        return _optional(inner)
    if origin is tuple:
        return _array(_codec(arguments[0]), None if ... in arguments else len(arguments))
    if origin is dict:
        return _slots(_codec(arguments[1]))
    if origin is not None:
        return _Codec(str, lambda word: arguments[arguments.index(word)])  # A Literal.
    if issubclass(hint, str):
        return _Codec(str, hint)
    if hint in (bool, int, float):
        # The generated C code aborts the process on a NumPy bool, or an int in place of a float.
        return _Codec(hint, hint)
    return _command() if hint is Command else _header() if hint is Header else _record(hint)


def _optional(hint: Any) -> _Codec:
    write, read = _codec(hint)
    if get_origin(hint) is tuple:
        return _Codec(
            lambda value: [] if value is None else write(value),
            lambda array: read(array) if len(array) else None,
        )
    return _Codec(
        lambda value: [] if value is None else [write(value)],
        lambda array: read(array[0]) if len(array) else None,
    )


def _array(item: _Codec, length: int | None) -> _Codec:
    def read(array: Any) -> tuple[Any, ...]:
        if length not in (None, len(array)):
            raise ValueError(f"{len(array)} values in place of {length}")
        return tuple(map(item.read, array))

    return _Codec(lambda values: list(map(item.write, values)), read)


def _slots(times: _Codec) -> _Codec:
    def write(slots: dict[str, Any]) -> list[Any]:
        slot = message_type("coordination/Slot")
        return [slot(vehicle=name, times=times.write(value)) for name, value in slots.items()]

    return _Codec(write, lambda array: {slot.vehicle: times.read(slot.times) for slot in array})


def _record(kind: Any) -> _Codec:
    name = f"coordination/{kind.__name__}"
    fields = {field: _codec(hint) for field, hint in get_type_hints(kind).items()}
    return _Codec(
        lambda record: message_type(name)(**_written(fields, record)),
        lambda message: kind(**_read(fields, message)),
    )


def _header() -> _Codec:
    def write(header: Header) -> Any:
        vehicle, boot, sequence, stamp, site = header
        if site != UNCHECKED:
            sequence += (_HAS_CHECKSUM << CHECKSUM_BITS | site) << _COUNT_BITS
        kind = message_type("coordination/RadioHeader")
        return kind(vehicle=vehicle, boot=int(boot), sequence=int(sequence), stamp=float(stamp))

    def read(message: Any) -> Header:
        upper, count = divmod(int(message.sequence), 1 << _COUNT_BITS)
        mark, site = divmod(upper, 1 << CHECKSUM_BITS)
        sequence, site = (count, site) if mark == _HAS_CHECKSUM else (message.sequence, UNCHECKED)
        return Header(message.vehicle, message.boot, sequence, message.stamp, site)

    return _Codec(write, read)


def _command() -> _Codec:
    """Drive-by-wire systems expect the stamp in a standard header."""
    fields = {name: _codec(hint) for name, hint in get_type_hints(Command).items()}
    del fields["stamp"]

    def write(command: Command) -> Any:
        message = message_type("coordination/Command")(**_written(fields, command))
        message.header.stamp, message.header.frame_id = to_stamp(command.stamp), "base_link"
        return message

    return _Codec(write, lambda m: Command(from_stamp(m.header.stamp), **_read(fields, m)))


def _written(fields: dict[str, _Codec], record: Any) -> dict[str, Any]:
    return {name: codec.write(getattr(record, name)) for name, codec in fields.items()}


def _read(fields: dict[str, _Codec], message: Any) -> dict[str, Any]:
    return {name: codec.read(getattr(message, name)) for name, codec in fields.items()}
