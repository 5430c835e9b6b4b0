"""SUMO junctions with drivers, cyclists and pedestrians. Each builder returns a configuration."""

from functools import partial
from itertools import permutations
from pathlib import Path
from xml.etree import ElementTree

import sumo
from streets import convert

CROSSROADS = (0, 200), (200, 0), (0, -200), (-200, 0)
SHARES = {"car": 0.9, "van": 0.1, "bike": 0.03}


def configure(folder: Path, begin: float, end: float, files: dict[str, list]) -> Path:
    values = {key: ",".join(map(str, names)) for key, names in files.items()}
    values |= {"begin": begin, "end": end, "step-length": 0.1}
    text = "".join(f'<{key} value="{value}"/>' for key, value in values.items())
    (config := folder / "x.sumocfg").write_text(f"<configuration>{text}</configuration>")
    return config


def braunschweig(folder: Path) -> Path:
    """The recorded hour at junction 38. SUMO's game repeats each walk and ride, and we do not."""
    source = Path(sumo.SUMO_HOME, "tools", "game", "fokr_bs_demo")
    people = ["15_16_bicycle.trips.xml", "15_16_ped.trips.xml"]
    for name in people:
        tree = ElementTree.parse(source / name)
        tree.getroot().attrib.clear()  # SUMO's schema refuses these.
        for each in (*tree.iter("flow"), *tree.iter("personFlow")):
            each.set("end", str(float(each.get("begin")) + 1))
        tree.write(folder / name)
    files = {
        "net-file": [source / "fokr_bs.net.xml.gz"],
        "route-files": [*people, source / "15_16_veh.trips.xml.gz"],
        "additional-files": [source / "vtypes_default.add.xml", source / "signalPlan.add.xml"],
    }
    return configure(folder, 53990, 57700, files)


def town(folder, ends=CROSSROADS, lanes=1, cars=1200, people=200, seconds=900, options=()) -> Path:
    """Junction `C`, with footways and crosswalks. Cyclists ride in the lane. Rates are hourly."""
    arms = [f"a{number}" for number in range(len(ends))]
    nodes = '<node id="C" x="0" y="0" type="traffic_light"/>'
    edges = ""
    for arm, (x, y) in zip(arms, ends, strict=True):
        nodes += f'<node id="{arm}" x="{x}" y="{y}"/>'
        road = f'numLanes="{lanes}" speed="13.89" sidewalkWidth="2"'
        edges += f'<edge id="{arm}_in" from="{arm}" to="C" {road}/>'
        edges += f'<edge id="{arm}_out" from="C" to="{arm}" {road}/>'
    (folder / "x.nod.xml").write_text(f"<nodes>{nodes}</nodes>")
    (folder / "x.edg.xml").write_text(f"<edges>{edges}</edges>")
    convert(
        folder, "--crossings.guess", "--no-turnarounds", "--tls.default-type", "actuated", *options
    )
    pairs = permutations(range(len(arms)), 2)
    weights = {(arms[a], arms[b]): 3 if abs(a - b) == 2 else 1 for a, b in pairs}
    demand = '<vType id="car"/><vType id="van" vClass="delivery"/>'
    demand += '<vType id="bike" vClass="bicycle"/>'
    for (a, b), weight in weights.items():
        way, during = f'from="{a}_in" to="{b}_out"', f'begin="0" end="{seconds}"'
        for kind, share in SHARES.items():
            rate = cars * share * weight / sum(weights.values()) / 3600
            demand += (
                f'<flow id="{kind}_{a}_{b}" type="{kind}" {way} {during} period="exp({rate:.6f})" '
                'departSpeed="max" departLane="best"/>'
            )
        period = f"exp({people / len(weights) / 3600:.6f})"
        demand += (
            f'<personFlow id="walk_{a}_{b}" {during} period="{period}" departPos="-25">'
            f'<walk {way} arrivalPos="15"/></personFlow>'
        )
    (folder / "x.rou.xml").write_text(f"<routes>{demand}</routes>")
    files = {"net-file": ["x.net.xml"], "route-files": ["x.rou.xml"]}
    return configure(folder, 0, seconds + 200, files)


CASES = {
    "braunschweig": (braunschweig, "38"),
    "town": (town, "C"),
    "left_hand": (partial(town, options=("--lefthand",)), "C"),
    "three_arms": (partial(town, ends=CROSSROADS[1:], cars=1000), "C"),
    "skewed": (partial(town, ends=((70, 190), (200, 0), (-50, -195), (-195, 40))), "C"),
    "two_lanes": (partial(town, lanes=2, cars=2000), "C"),
}
"""With the junction to coordinate."""
