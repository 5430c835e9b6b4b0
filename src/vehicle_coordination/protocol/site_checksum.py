"""A number for what a site means, by which two nodes tell that they have the same one."""

import hashlib
from functools import lru_cache

from vehicle_coordination.scenario.meaning import meaning_of
from vehicle_coordination.scenario.model import Site

CHECKSUM_BITS = 22
"""As many as the released topics have room for. One differing site in four million goes unseen."""
UNCHECKED = 0
"""From a node of release 1 or 2."""


@lru_cache(maxsize=16)
def checksum_of(site: Site) -> int:
    digest = hashlib.sha256(ascii(meaning_of(site)).encode()).digest()
    return int.from_bytes(digest) % (2**CHECKSUM_BITS - 1) + 1


def difference(vehicles: int, coordinators: int) -> str:
    """What both sides say if these checksums show different sites."""
    if vehicles == coordinators or UNCHECKED in (vehicles, coordinators):
        return ""
    return (
        f"its site differs from the coordinator's (checksum {vehicles:06x}, not "
        f"{coordinators:06x}); give every computer the same routes, origin and safety bounds"
    )
