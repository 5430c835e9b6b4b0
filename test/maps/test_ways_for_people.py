"""Crosswalks and cycle lanes, from all three formats."""

import math

import numpy as np
import pytest
from maps.importing import imported, paths, place
from maps.lanelets import MOUTH, crossing
from maps.networks import build
from maps.test_opendrive_import import lane, road
from matplotlib.image import imread

from vehicle_coordination import load_scenario
from vehicle_coordination.maps.sumo_import import import_sumo
from vehicle_coordination.road.path import Path
from vehicle_coordination.road.signal_groups import signal_layout

TEE = {1: 1, 2: 1j, 3: -1}
ACROSS = np.array([-4j, 4j])


def groups(scenario):
    """The ids of the ways in each signal group, once there are people."""
    site = load_scenario(scenario.file, ["automated_share=0.5"]).site
    return [{stream.id for stream in group.streams} for group in signal_layout(site).groups]


def crosswalks(scenario):
    return {each.id: (*np.ravel(each.points), each.width) for each in scenario.site.crosswalks}


def cycle_stops(scenario):
    return {each.id: place(Path(each), 0.0) for each in scenario.site.cycle_routes}


def from_lanelets(drawn, folder):
    pytest.importorskip("lanelet2")
    return imported(drawn.write(folder / "map.osm", degrees=None, local=lambda point: point), 313)


@pytest.mark.usefixtures("no_pictures")
def test_lanelets_of_this_junction_are_added_and_change_nothing_else(tmp_path):
    before, _ = from_lanelets(drawn := crossing(arms=TEE), tmp_path)
    drawn.lanelet(1, [8 - 4j, 8], subtype="crosswalk")
    drawn.lanelet(2, [8, 8 + 4j], subtype="crosswalk")
    drawn.lanelet(3, 60 + ACROSS, subtype="crosswalk")
    drawn.lanelet(4, -8 + ACROSS, height=6.0, subtype="crosswalk")
    drawn.lanelet(5, [-4 + 8j, 4 + 8j], **{"participant:pedestrian": "yes"})
    drawn.lanelet(6, [-150 - 5j, 150 - 5j], subtype="bicycle_lane")
    drawn.lanelet(7, [150 + 5j, MOUTH - 2 + 5j], subtype="bicycle_lane")
    drawn.lanelet(8, [-50j, 50j], height=6.0, subtype="bicycle_lane")
    scenario, notes = from_lanelets(drawn, tmp_path)
    assert crosswalks(scenario) == {"1": (8, -4, 8, 4, 3.5), "5": (-4, 8, 4, 8, 3.5)}
    assert "footways across a road for crosswalks: 5." in notes
    assert cycle_stops(scenario) == {"cycle_6_to_6": pytest.approx(-MOUTH - 5j, abs=0.1)}
    assert scenario.site.cycle_routes[0].stop_line == 100
    assert (scenario.site.routes, scenario.flows) == (before.site.routes, before.flows)
    assert scenario.site.signals is None
    assert len(groups(scenario)) == 3 + 2 + 1


@pytest.mark.usefixtures("no_pictures")
def test_only_an_assumed_stop_line_is_set_back_for_a_crosswalk(tmp_path):
    drawn = crossing(arms=TEE)
    drawn.lanelet(1, 15 + ACROSS, subtype="crosswalk")
    drawn.lanelet(2, -15 + ACROSS, subtype="crosswalk")
    drawn.way(-11 + ACROSS, type="stop_line")
    drawn.lanelet(3, [-50 + 18j, 50 + 18j], subtype="bicycle_lane")
    scenario, notes = from_lanelets(drawn, tmp_path)
    assert place(paths(scenario)["101_to_203"], 0).real == pytest.approx(15 + 1.75 + 1, abs=0.4)
    assert place(paths(scenario)["103_to_201"], 0).real == pytest.approx(-11, abs=0.05)
    assert "Set the stop line of 101 back" in notes
    assert "Left out crosswalks that begin before a route's stop line: 2." in notes
    assert "cycle routes that cross a route before its stop line: cycle_3_to_3." in notes
    assert {"1"} in groups(scenario)
    assert (list(crosswalks(scenario)), cycle_stops(scenario)) == (["1"], {})


def opendrive(folder, objects):
    """Roads 1, 2 and 3 run east with a cycle lane, and 2 is junction 9, from x = 0 to 30."""

    def lanes(link=""):
        narrow = '<width sOffset="0" a="1.5" b="0" c="0" d="0"/>'
        biking = lane(-2, link.format(-2), narrow).replace("driving", "biking")
        return f"<right>{lane(-1, link.format(-1))}{biking}</right>"

    onward = '<link><successor elementType="road" elementId="3" contactPoint="start"/></link>'
    (file := folder / "map.xodr").write_text(
        "<OpenDRIVE>"
        + road(1, -150, 150, lanes(), more=f"<objects>{objects}</objects>")
        + road(2, 0, 30, lanes('<successor id="{}"/>'), junction=9, more=onward)
        + road(3, 30, 150, lanes())
        + '<junction id="9"><connection incomingRoad="1" connectingRoad="2" contactPoint="start">'
        + '<laneLink from="-1" to="-1"/><laneLink from="-2" to="-2"/></connection></junction>'
        + "</OpenDRIVE>"
    )
    return imported(file, 9)


def crosswalk_object(keys, corners=""):
    return f'<object id="7" type="crosswalk" s="146" t="-2" {keys}>{corners}</object>'


LOCAL = "".join(f'<cornerLocal u="{u}" v="{v}"/>' for u in (-4, 4) for v in (-1.5, 1.5))
ON_ROAD = "".join(f'<cornerRoad s="{s}" t="{t}"/>' for s in (151, 154) for t in (-6, 2))


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize(
    ("keys", "corners", "x"),
    [
        ('length="3" width="8"', "", -4),
        (f'length="8" width="3" hdg="{math.pi / 2}"', "", -4),
        (f'length="1" width="1" hdg="{math.pi / 2}"', f"<outline>{LOCAL}</outline>", -4),
        ("", f"<outlines><outline>{ON_ROAD}</outline></outlines>", 2.5),
    ],
    ids=["size", "turned", "local corners", "corners beyond the road"],
)
def test_opendrive_objects_and_biking_lanes(tmp_path, keys, corners, x):
    scenario, _ = opendrive(tmp_path, crosswalk_object(keys, corners))
    assert crosswalks(scenario) == {"1_7": (x, -6, x, 2, 3)}
    stop = pytest.approx(min(x - 1.5 - 1, 0) - 4.25j, abs=0.4)
    assert cycle_stops(scenario) == {"cycle_1_-2_to_3_-2": stop}
    assert len(groups(scenario)) == 3


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ('length="3"', "Left out crosswalk 1_7: <object>: width is missing."),
        ('length="0" width="0"', "Left out crosswalk 1_7: <object>: has no area"),
        ('length="3" width="80"', "Left out crosswalk 1_7, because it is 80.0 m long"),
    ],
)
def test_a_faulty_crosswalk_is_named_and_the_rest_imported(tmp_path, keys, note):
    scenario, notes = opendrive(tmp_path, crosswalk_object(keys))
    assert note in notes
    assert (crosswalks(scenario), len(scenario.site.cycle_routes)) == ({}, 1)


def test_the_picture_shows_a_cycle_route(tmp_path):
    opendrive(tmp_path, crosswalk_object('length="3" width="8"'))
    above_the_legend = imread(tmp_path / "map.png")[:-80]
    red, green, blue, _ = np.moveaxis(above_the_legend, -1, 0)
    assert ((green > red + 0.2) & (green > blue + 0.1)).sum() > 500


def test_sumo_crossings_and_links_that_only_bicycles_take(tmp_path):
    nodes = {"C": (0, 0), "W": (-200, 0), "E": (200, 0), "N": (0, 200), "F": (300, 0)}
    edges = dict.fromkeys(["WC", "CW", "EC", "CE", "NC", "CN", "EF", "FE"], 1)
    (patch := tmp_path / "more.xml").write_text(
        '<connections><crossing node="C" edges="NC CN" width="3"/>'
        '<crossing node="E" edges="EF FE"/></connections>'
    )
    options = "-x", patch, "--no-turnarounds", "--bikelanes.guess"
    options += "--bikelanes.guess.exclude", "NC,CN"
    net = build(tmp_path, *options, nodes=nodes, edges=edges, attributes='sidewalkWidth="2"')
    import_sumo(net, "C", [], out := tmp_path / "out.yaml")
    scenario = load_scenario(out)
    ((name, (west, y, east, other_y, width)),) = crosswalks(scenario).items()
    assert (name, west, east, other_y, width) == (":C_c0", -3.2, 3.2, y, 3)
    assert y > 3.2
    assert {"cycle_WC_1_to_CE_1", "cycle_EC_1_to_CW_1"} < set(cycle_stops(scenario))
    # Cyclists who turn out of a lane for cars wait at the signal of that lane.
    (north,) = (group for group in groups(scenario) if "NC_1_to_CW_2" in group)
    assert north == {"NC_1_to_CW_2", "NC_1_to_CE_2", "cycle_NC_1_to_CW_1", "cycle_NC_1_to_CE_1"}
