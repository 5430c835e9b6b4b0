"""Who sent a frame. The roadside signs with Ed25519, since every vehicle must be able to check it
and none to forge it. A vehicle's frames are for the roadside alone, so a shorter HMAC does.
"""

import secrets
from dataclasses import dataclass, field
from functools import cache
from types import ModuleType

from vehicle_coordination.radio.fields import FrameError
from vehicle_coordination.radio.frames import ROADSIDE

KEY_BYTES = 32
_SIGNATURE_BYTES, _MAC_BYTES = 64, 16
_FORGED = "it was not made with this site's keys, or has been altered"


@dataclass(frozen=True)
class VehicleKeys:
    name: str
    secret: bytes = field(repr=False)
    roadside: bytes
    """The public key."""
    tag_size = _MAC_BYTES

    def sealed(self, body: bytes) -> bytes:
        return body + _mac(self.secret, body)

    def opened(self, sender: str, frame: bytes) -> bytes:
        """The body of a frame from the roadside. Raises FrameError."""
        body, signature = frame[:-_SIGNATURE_BYTES], frame[-_SIGNATURE_BYTES:]
        if not _primitives().is_signed(self.roadside, body, signature):
            raise FrameError(_FORGED)
        return body


@dataclass(frozen=True)
class RoadsideKeys:
    """Every key of a site derives from this one secret, so a new vehicle changes nothing here."""

    secret: bytes = field(repr=False, default_factory=lambda: secrets.token_bytes(KEY_BYTES))
    name = ROADSIDE
    tag_size = _SIGNATURE_BYTES

    def of(self, vehicle: str) -> VehicleKeys:
        public = _primitives().signer(self.secret).public_key().public_bytes_raw()
        return VehicleKeys(vehicle, self._secret_of(vehicle), public)

    def sealed(self, body: bytes) -> bytes:
        return body + _primitives().signer(self.secret).sign(body)

    def opened(self, sender: str, frame: bytes) -> bytes:
        """The body of a frame from this vehicle. Raises FrameError."""
        body, key = frame[:-_MAC_BYTES], self._secret_of(sender)
        if not secrets.compare_digest(frame[-_MAC_BYTES:], _mac(key, body)):
            raise FrameError(_FORGED)
        return body

    def _secret_of(self, vehicle: str) -> bytes:
        return _primitives().derived(self.secret, f"vehicle {vehicle}")


Keys = VehicleKeys | RoadsideKeys


def _mac(key: bytes, body: bytes) -> bytes:
    return _primitives().mac(key, body)[:_MAC_BYTES]


@cache
def _primitives() -> ModuleType:
    """At the first use, since `ros2 launch` reads key files and has no libraries from pip."""
    from vehicle_coordination.radio import primitives

    return primitives
