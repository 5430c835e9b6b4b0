"""What ITS-G5 allows one station, after ETSI TS 102 687 and EN 302 636-4-1."""

import math

LARGEST_FRAME = 1398
"""Bytes of payload."""
SHORTEST_INTERVAL = 0.025
"""Seconds from one of a station's frames to the next."""
LARGEST_DUTY_CYCLE = 0.03
"""The share of the time for which one station may send, on a channel that is not busy."""

_LONGEST_INTERVAL = 1.0
_HEADERS = 82
"""Bytes around the payload: 802.11 QoS with its checksum 30, LLC 8, GeoNetworking 40 and BTP 4."""
_PREAMBLE, _SYMBOL, _SYMBOL_BITS, _PADDING_BITS = 40e-6, 8e-6, 48, 22
"""OFDM at 6 Mbit/s in a channel of 10 MHz: seconds, seconds, bits, and service and tail bits."""


def air_time(payload: int) -> float:
    symbols = math.ceil((8 * (payload + _HEADERS) + _PADDING_BITS) / _SYMBOL_BITS)
    return _PREAMBLE + _SYMBOL * symbols


def interval(payload: int, duty_cycle: float = LARGEST_DUTY_CYCLE) -> float:
    """The least seconds from a frame of this many bytes to the station's next."""
    return min(max(air_time(payload) / duty_cycle, SHORTEST_INTERVAL), _LONGEST_INTERVAL)
