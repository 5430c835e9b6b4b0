import re

import numpy as np
import pytest
from maps.importing import assert_runs_clean, imported, listed, misfit, paths, place, refusal
from maps.networks import build, call
from pyproj import Proj
from scipy.special import fresnel

from vehicle_coordination.scenario.frame import MapFrame

WIDTH = '<width sOffset="0" a="3.5" b="0" c="0" d="0"/>'


def lane(name, link="", width=WIDTH, more=""):
    return f'<lane id="{name}" type="driving"><link>{link}</link>{width}{more}</lane>'


def road(name, x, length, lanes, shape="<line/>", y=0, heading=0, junction=-1, more=""):
    return f"""<road id="{name}" length="{length}" junction="{junction}">{more}<planView>
        <geometry s="0" x="{x}" y="{y}" hdg="{heading}" length="{length}">{shape}</geometry>
        </planView><lanes><laneSection s="0">{lanes}</laneSection></lanes></road>"""


def written(folder, shape="<line/>", header="", approach=None, more="", side=-1):
    """Road 1 runs east up to (0, 0), where junction 9 has one road of 30 m."""
    tag = "right" if side < 0 else "left"
    file = folder / "map.xodr"
    file.write_text(
        f"<OpenDRIVE><header>{header}</header>"
        + road(1, -150, 150, f"<{tag}>{approach or lane(side)}</{tag}>", more=more)
        + road(2, 0, 30, f"<{tag}>{lane(side)}</{tag}>", shape, junction=9)
        + '<junction id="9"><connection incomingRoad="1" connectingRoad="2" contactPoint="start">'
        + f'<laneLink from="{side}" to="{side}"/></connection></junction></OpenDRIVE>'
    )
    return file


def only(file):
    (path,) = paths(imported(file, 9)[0]).values()
    return path


@pytest.mark.parametrize("options", [(), ("--lefthand",)])
def test_routes_are_the_links_and_lanes_of_the_network_that_netconvert_exported(tmp_path, options):
    import sumolib

    net = build(tmp_path, "--no-turnarounds", "--offset.disable-normalization", *options)
    call(tmp_path, "netconvert", "-s", net, "--opendrive-output", "map.xodr")
    network, file = sumolib.net.readNet(str(net), withInternal=True), tmp_path / "map.xodr"
    name = re.search(r'<junction name="C" id="(\w+)"', file.read_text())[1]
    links = [c for c in network.getNode("C").getConnections() if not c.getFrom().getFunction()]
    assert listed(file)[name] == len(links)
    scenario, _ = imported(file, name)
    lanes = [lane for edge in network.getEdges() for lane in edge.getLanes()]
    # The export draws the split in the west arm in a curve of its own, 0.36 m off.
    assert misfit(scenario, [np.array(lane.getShape()) @ (1, 1j) for lane in lanes]) < 0.4
    stops = {complex(*link.getFromLane().getShape()[-1]) for link in links}
    assert all(min(abs(place(p, 0) - at) for at in stops) < 0.05 for p in paths(scenario).values())
    assert_runs_clean(scenario)


def clothoid(rate, s):
    sine, cosine = fresnel(s * np.sqrt(rate / np.pi))
    return (cosine + 1j * sine) * np.sqrt(np.pi / rate), rate * s**2 / 2


def parabola(u):
    return u + 0.02j * u**2, np.arctan(0.04 * u)


S = np.linspace(0, 40, 400)
CUBIC = 'aU="0" bU="{}" cU="0" dU="0" aV="0" bV="0" cV="{}" dV="0" pRange="{}"'


@pytest.mark.parametrize(
    ("shape", "points", "headings"),
    [
        ('<arc curvature="0.05"/>', 20j - 20j * np.exp(0.05j * S), 0.05 * S),
        ('<spiral curvStart="0" curvEnd="0.06"/>', *clothoid(0.002, S)),
        ('<poly3 a="0" b="0" c="0.02" d="0"/>', *parabola(S)),
        (f"<paramPoly3 {CUBIC.format(26, 13.52, 'normalized')}/>", *parabola(S)),
        (f"<paramPoly3 {CUBIC.format(0.87, 0.015138, 'arcLength')}/>", *parabola(S)),
    ],
    ids=["arc", "spiral", "poly3", "normalized", "arc length"],
)
def test_each_kind_of_curve(tmp_path, shape, points, headings):
    path, line = only(written(tmp_path, shape)), points - 1.75j * np.exp(1j * headings)
    assert max(np.abs(line - place(path, at)).min() for at in range(1, 31)) < 0.08


def test_a_lane_stays_in_place_where_another_opens_beside_it(tmp_path):
    widths = '<width sOffset="0" a="0" b="0" c="0" d="0"/><width sOffset="70" a="0" b="0.1"/>'
    widths += '<width sOffset="105" a="3.5" b="0" c="0" d="0"/>'
    file = written(tmp_path, approach=lane(-1, width=widths) + lane(-2))
    text = file.read_text().replace(lane(-1), lane(-1) + lane(-2))
    file.write_text(text.replace("</connection>", '<laneLink from="-2" to="-2"/></connection>'))
    scenario, _ = imported(file, 9)
    pocket, through = paths(scenario).values()
    assert place(pocket, pocket.start) == pytest.approx(-60 - 1j, abs=0.6)
    for position in range(-95, 0, 5):
        point = place(through, position)
        assert point.imag == pytest.approx(
            -1.75 - np.clip(0.1 * (point.real + 80), 0, 3.5), abs=0.04
        )
    assert_runs_clean(scenario)


def test_stop_lines_and_limits_are_the_maps(tmp_path):
    more = """<type s="0" type="town"><speed max="25" unit="mph"/></type><signals>
        <signal s="90" type="274" value="30" unit="km/h" orientation="+"/>
        <signal s="70" type="274" value="10" unit="km/h" orientation="-"/>
        <signal s="144" type="294" orientation="+"/><signal s="149" type="294" orientation="-"/>
        </signals>"""
    slow = lane(-1, more='<speed sOffset="130" max="5"/>')
    path = only(written(tmp_path, approach=slow, more=more))
    assert place(path, 0) == pytest.approx(-6 - 1.75j, abs=0.02)
    assert path.speed_limit(np.array([-90, -50, -10])) == pytest.approx([11.18, 8.33, 5])
    painted = '<objects><object s="146" t="-2" name="StopLine" orientation="-"/></objects>'
    assert place(only(written(tmp_path, more=painted)), 0).real == pytest.approx(-4, abs=0.02)


@pytest.mark.parametrize("rule", ['rule="LHT"', ""])
def test_traffic_may_keep_left(tmp_path, rule):
    file = written(tmp_path, side=1)
    file.write_text(file.read_text().replace("<road ", f"<road {rule} "))
    assert place(only(file), -50) == pytest.approx(-50 + 1.75j, abs=0.02)


UTM = "+proj=utm +zone=32 +datum=WGS84 +geoidgrids=egm96_15.gtx +vunits=m +units=m"


@pytest.mark.parametrize(
    ("reference", "offset", "projection", "turn", "shift"),
    [
        ("+lat_0=49 +lon_0=8", "", "+proj=tmerc +lat_0=49 +lon_0=8 +ellps=WGS84", 0, 0),
        (UTM, '<offset x="6e5" y="57e5" hdg="0.5"/>', "EPSG:32632", 0.5, 6e5 + 57e5j),
    ],
)
def test_fixes_fit_the_maps_own_points(tmp_path, reference, offset, projection, turn, shift):
    header = f"<geoReference><![CDATA[\n{reference}\n]]></geoReference>{offset}"
    scenario, _ = imported(written(tmp_path, header=header), 9)
    assert scenario.site.routes[0].points[0] == (-100, -1.75)
    projected = (-100 - 1.75j) * np.exp(1j * turn) + shift
    longitude, latitude = Proj(projection)(projected.real, projected.imag, inverse=True)
    found = MapFrame(scenario.site).locate(latitude, longitude)
    assert found == pytest.approx((-100, -1.75), abs=0.01)


def test_a_reference_that_cannot_be_used_is_named(tmp_path):
    scenario, notes = imported(written(tmp_path, header="<geoReference>here</geoReference>"), 9)
    assert scenario.site.projection is None
    assert "geoReference is no PROJ string" in notes


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('x="-150"', 'x="-1,5"', "road '1': <geometry>: x must be a number"),
        ('length="150" j', 'length="1e12" j', "road '1': <road>: length must be a number"),
        ('x="0"', 'x="1e7"', "the way 1_-1_to_2_-1 through it is 10,000,030 m long"),
        ("<line/>", "<spline/>", "road '1': <geometry>: holds none of line"),
        ('from="-1"', "", "<laneLink>: from is missing"),
        ("driving", "sidewalk", "has no lane that a car may drive on"),
        ('<junction id="9"', '<junction id="8"', "there is no junction '9'; the junctions are: 8"),
    ],
)
def test_a_bad_map_is_refused(tmp_path, old, new, cause):
    file = written(tmp_path)
    file.write_text(file.read_text().replace(old, new))
    assert cause in refusal(file, 9)
