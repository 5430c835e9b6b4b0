"""Small SUMO networks: a main road from west to east, with a side road at each junction.

Junction `J0` has the roads `west`, `n0` and `s0` into it. A road's opposite is `-west`, `-n0`.
"""

import subprocess
from itertools import pairwise
from pathlib import Path
from random import Random

import sumo

from vehicle_coordination.cosimulation.job import Job
from vehicle_coordination.cosimulation.process import run_sumo

TYPES = """
<vType id="car"/>
<vType id="bus" vClass="bus"/>
<vType id="lorry" vClass="trailer"/>
<vType id="bike" vClass="bicycle"/>
"""


def build(
    folder,
    demand,
    *,
    gaps=(),
    lanes=1,
    arm=120,
    width=3.2,
    extra="",
    options=(),
    kind="traffic_light",
):
    """`gaps` are the metres from each junction's middle to the next, over `m0`, `m1`, ..."""
    places = [sum(gaps[:number]) for number in range(len(gaps) + 1)]
    nodes = [("W", -arm, 0), ("E", places[-1] + arm, 0)]
    roads = [("west", "W", "J0"), ("east", "E", f"J{len(gaps)}")]
    roads += [(f"m{a}", f"J{a}", f"J{b}") for a, b in pairwise(range(len(places)))]
    text = ""
    for number, x in enumerate(places):
        text += f'<node id="J{number}" x="{x}" y="0" type="{kind}"/>'
        nodes += [(f"N{number}", x, arm), (f"S{number}", x, -arm)]
        roads += [
            (f"n{number}", f"N{number}", f"J{number}"),
            (f"s{number}", f"S{number}", f"J{number}"),
        ]
    text += "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, x, y in nodes)
    (folder / "x.nod.xml").write_text(f"<nodes>{text}</nodes>")
    text = "".join(
        f'<edge id="{name}" from="{start}" to="{end}" numLanes="{lanes}" width="{width}"/>'
        for road, a, b in roads
        for name, start, end in ((road, a, b), (f"-{road}", b, a))
    )
    (folder / "x.edg.xml").write_text(f"<edges>{text}</edges>")
    convert = (
        "-n",
        "x.nod.xml",
        "-e",
        "x.edg.xml",
        "-o",
        "x.net.xml",
        "--no-turnarounds.except-deadend",
        *options,
    )
    subprocess.run(
        [Path(sumo.SUMO_HOME, "bin", "netconvert"), *convert],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    (folder / "x.rou.xml").write_text(f"<routes>{demand}</routes>")
    (folder / "x.add.xml").write_text(f"<additional>{TYPES}{extra}</additional>")
    (config := folder / "x.sumocfg").write_text(
        '<configuration><net-file value="x.net.xml"/><route-files value="x.rou.xml"/>'
        '<additional-files value="x.add.xml"/><step-length value="0.1"/></configuration>'
    )
    return config


def flow(origin, goal, period, end=60, inside="", **more):
    more = {"type": "car", "departSpeed": "max", "departLane": "best", "begin": 0} | more
    name = more.pop("id", f"{origin}_{goal}")
    keys = " ".join(f'{key}="{value}"' for key, value in more.items())
    way = f'from="{origin}" to="{goal}"'
    return f'<flow id="{name}" {way} end="{end}" period="{period}" {keys}>{inside}</flow>'


def stop(lane, position, duration=6):
    return f'<stop lane="{lane}" endPos="{position:.1f}" duration="{duration}"/>'


def cross_traffic(period=4, end=60, at=0):
    return flow(f"n{at}", f"-s{at}", period, end) + flow(f"s{at}", f"-n{at}", period + 0.7, end)


def drive(config, *overrides, junctions=("J0",), sumo_options=(), **more):
    job = Job(
        config, junctions, config.parent, overrides=overrides, sumo_options=sumo_options, **more
    )
    return run_sumo(job, lambda *_: None)


def drawn(folder, seed):
    """A network with every awkward kind of trip, and its junctions."""
    random = Random(seed)
    gaps = [random.choice((24, 32, 45, 70, 130)) for _ in range(random.randint(0, 2))]
    lanes, arm = random.choice((1, 2, 2, 3)), random.choice((50, 120, 250))
    gaps = [gap + 6.4 * (lanes - 1) for gap in gaps]
    ends = ["west", "east", *(f"{side}{n}" for side in "ns" for n in range(len(gaps) + 1))]
    length, demand = arm - 4 - 3.2 * lanes, ""
    for number in range(3 * len(ends)):
        origin, goal = random.sample(ends, 2)
        more, inside = {"type": random.choice(["car"] * 8 + ["bus", "lorry"])}, ""
        oddity = random.randrange(12)
        if oddity == 0:
            more |= {"departPos": length - random.uniform(1, 25), "departLane": "random"}
        elif oddity == 1:
            more |= {
                "departPos": length - random.uniform(1, 25),
                "insertionChecks": "collision leaderGap followerGap",
            }
        elif oddity == 2:
            more |= {"departLane": "random"}
        elif oddity == 3:
            more |= {"arrivalPos": random.uniform(0, 15)}
        elif oddity == 4:
            inside = stop(f"{origin}_0", length - random.choice((0.2, 5, 15)))
        elif oddity == 5:
            inside = stop(f"-{goal}_0", random.uniform(8, 35))
        elif oddity == 6:
            origin, more = f"-{goal}", more | {"departSpeed": 0}
        period = f"exp({random.uniform(0.01, 0.05) * lanes**0.5 * 4 / len(ends):.4f})"
        demand += flow(origin, f"-{goal}", period, 120, inside, id=f"f{number}", **more)
    width = random.choice((2.6, 3.2, 3.2))
    kind = random.choice(("traffic_light", "priority", "right_before_left"))
    options = ["--lefthand"] * (random.random() < 0.2)
    config = build(
        folder, demand, gaps=gaps, lanes=lanes, arm=arm, width=width, kind=kind, options=options
    )
    names = [f"J{number}" for number in range(len(gaps) + 1)]
    return config, tuple(name for name in names if random.random() < 0.8) or ("J0",)
