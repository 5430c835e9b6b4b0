"""The way from latitude and longitude to a site's x and y."""

import cmath
from functools import cache
from typing import Any

from vehicle_coordination.scenario.model import Site

_STEP = 1e-6  # Degrees.


def around(origin: tuple[float, float]) -> str:
    """The projection that is true to scale at an origin, with y to true north. UTM is neither."""
    return f"+proj=tmerc +lat_0={origin[0]!r} +lon_0={origin[1]!r} +ellps=WGS84"


@cache
def transformer(projection: str) -> Any:
    """From longitude and latitude in WGS 84. Raises ValueError with the cause."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        target = CRS(projection).to_2d()
        if not target.is_projected or target.axis_info[0].unit_conversion_factor != 1.0:
            raise ValueError("does not give x and y in metres")
        return Transformer.from_crs("EPSG:4326", target, always_xy=True)
    except ProjError:
        raise ValueError("is no PROJ string, EPSG code or WKT that PROJ knows") from None


class MapFrame:
    def __init__(self, site: Site) -> None:
        self._transformer = transformer(site.projection or around(site.origin or (0.0, 0.0)))

    def locate(self, latitude: float, longitude: float) -> tuple[float, float]:
        x, y = self._transformer.transform(longitude, latitude)
        return x, y

    def east(self, latitude: float, longitude: float) -> float:
        """The direction of true east there, in radians left of the x axis."""
        here, further = (complex(*self.locate(latitude, longitude + each)) for each in (0, _STEP))
        return cmath.phase(further - here)

    def distortion(self, x: float, y: float) -> float:
        """The share by which lengths are wrong there, at worst. NaN off the globe."""
        from pyproj import Geod

        def degrees(dx: float, dy: float) -> tuple[float, float]:
            return tuple(self._transformer.transform(x + dx, y + dy, direction="INVERSE"))

        steps = [degrees(*step) for step in ((1, 0), (0, 1))]
        return max(abs(Geod(ellps="WGS84").inv(*degrees(0, 0), *each)[2] - 1) for each in steps)
