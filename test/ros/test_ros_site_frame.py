"""Fixes and odometry fit a site that has a map's own frame."""

import cmath
import math

import pytest

from ros.harness import require_ros

require_ros()

from maps.importing import imported
from maps.lanelets import GLOBE, HALF, MOUTH, crossing

from ros import drivers
from ros.track import EXAMPLES
from vehicle_coordination.ros import settings, vehicle_settings
from vehicle_coordination.ros.nodes.inputs.messages import Positioning
from vehicle_coordination.ros.vehicle_config import read_vehicle_config
from vehicle_coordination.scenario.model import ScenarioError


def positioning(**given):
    return Positioning(read_vehicle_config(settings.read_settings(vehicle_settings.VEHICLE, given)))


def test_an_imported_scenario_is_a_site_for_both_inputs(tmp_path):
    pytest.importorskip("lanelet2", reason="needs the lanelet2 wheel")

    def local(point):
        return point * cmath.rect(1, 2.0) + (81_000 + 49_000j)

    site = imported(crossing().write(tmp_path / "map.osm", GLOBE, local), 313)[0].file
    (own := tmp_path / "own.yaml").write_text("id: a\nroute: 102_to_204\n")
    point = complex(-HALF, MOUTH + 30)
    odometry = drivers.odometry(0.0, x=local(point).real, y=local(point).imag)
    located = positioning(site=site, vehicle=own).from_odometry(odometry, 0.0)
    assert located.position == pytest.approx(-30, abs=0.02)

    receiver = positioning(site=site, vehicle=own, input="navsat")
    fix = drivers.fix(abs(point), math.degrees(cmath.phase(point)))
    assert receiver.from_satellites(fix, 0.0).position == pytest.approx(-30, abs=0.02)
    # The receiver's velocity is east and north, however the map is turned.
    assert cmath.rect(1, receiver.heading()) == pytest.approx(-1j, abs=0.01)


def test_a_projection_that_stretches_the_road_is_refused(tmp_path):
    site = tmp_path / "site.yaml"
    given = {"site": site, "vehicle": EXAMPLES / "car1.yaml", "input": "navsat"}
    site.write_text("projection: EPSG:32633")
    assert positioning(**given, road="367400, 6406400, 0").heading() is None
    # The Mercator of web maps, and a place off the globe.
    for code, road in ((3857, "1421500, 7921200, 0"), (32633, "9e7, 0, 0")):
        site.write_text(f"projection: EPSG:{code}")
        with pytest.raises(ScenarioError, match="projection: is not true to scale"):
            positioning(**given, road=road)
