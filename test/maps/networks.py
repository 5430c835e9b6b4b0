"""Small SUMO networks, and what SUMO itself drives on them."""

import subprocess
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest

HOME = Path(pytest.importorskip("sumo", reason="needs the eclipse-sumo wheel").SUMO_HOME)
BRAUNSCHWEIG = HOME / "tools" / "game" / "fokr_bs_demo"

# From the west one lane becomes two shortly before the junction; the south arm is short.
NODES = {"C": (0, 0), "W": (-200, 0), "w": (-40, 0), "E": (200, 0), "N": (0, 200), "S": (0, -35)}
EDGES = {"Ww": 1, "wC": 2, "CE": 2, "EC": 1, "NC": 1, "CN": 1, "SC": 1, "CS": 1, "Cw": 1, "wW": 1}


def build(folder, *options, nodes=NODES, edges=EDGES, attributes=""):
    listed = [f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in nodes.items()]
    (folder / "n.xml").write_text(f"<nodes>{''.join(listed)}</nodes>")
    listed = [
        f'<edge id="{name}" from="{name[0]}" to="{name[1]}" numLanes="{lanes}" {attributes}/>'
        for name, lanes in edges.items()
    ]
    (folder / "e.xml").write_text(f"<edges>{''.join(listed)}</edges>")
    call(folder, "netconvert", "-n", "n.xml", "-e", "e.xml", "-o", "x.net.xml", *options)
    return folder / "x.net.xml"


def call(folder, program, *words):
    command = [HOME / "bin" / program, *words, "--xml-validation", "never"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def driven(folder, net, junction, *options):
    """By vehicle, the edges by which it first enters and leaves the junction in a plain run."""
    import sumolib

    output = "--vehroute-output", "driven.xml", "--vehroute-output.last-route"
    call(folder, "sumo", "-n", net, *options, *output)
    into = {edge.getID() for edge in sumolib.net.readNet(str(net)).getNode(junction).getIncoming()}
    found = {}
    for vehicle in ElementTree.parse(folder / "driven.xml").iter("vehicle"):
        for turn in pairwise(vehicle.find("route").get("edges").split()):
            if turn[0] in into:
                found.setdefault(vehicle.get("id"), turn)
    return found


def turns(scenario):
    return {
        vehicle.id: tuple(lane.rpartition("_")[0] for lane in vehicle.route.split("_to_"))
        for vehicle in scenario.vehicles
    }
