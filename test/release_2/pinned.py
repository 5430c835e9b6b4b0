"""The pins of what release 2 added to release 1.

The files in stored/ are as release 2 read or wrote them. Add to them, but never renew them.
"""

from pathlib import Path

STORED = Path(__file__).with_name("stored")
SITE = STORED / "deployment" / "site.yaml"
VEHICLE = STORED / "deployment" / "vehicle.yaml"
STATE = STORED / "state" / "routes.json"
