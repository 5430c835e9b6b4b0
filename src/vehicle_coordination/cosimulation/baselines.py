"""The controls that a coordinated run is compared with, each as options for SUMO."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.cosimulation.options import Options
from vehicle_coordination.maps.sumo.programs import call
from vehicle_coordination.maps.xml_files import elements

REBUILT = {"actuated": "rebuilt actuated signals", "delay_based": "rebuilt delay-based signals"}

_KINDS = {0: "fixed-time", 3: "actuated", 4: "NEMA", 5: "delay-based"}
"""By TraCI's number for a signal program's type."""
_SIGNAL_PLANS = frozenset({"tlLogic", "WAUT", "wautJunction", "timedEvent"})


def own_control(sumo: Sumo, network: Network) -> str:
    """What rules the coordinated junctions when we do not."""
    api, kinds = sumo.trafficlight, set()
    for signal in api.getIDList():
        ends = (network.end_of(network.lane(lane).edge) for lane in api.getControlledLanes(signal))
        if any(each in network.coordinated for each in ends):
            running = api.getProgram(signal)
            logics = (each for each in api.getAllProgramLogics(signal) if each.programID == running)
            kinds |= {_KINDS.get(each.type, "special") for each in logics}
    return f"own signals ({', '.join(sorted(kinds))})" if kinds else "own right of way"


def rebuilt_options(options: Options, kind: str, folder: Path) -> tuple[str, ...]:
    """Every signal of the network gets new phases. Raises ScenarioError."""
    network = folder / f"{kind}.net.xml"
    words = "-s", str(options.network), "--tls.rebuild", "--tls.default-type", kind
    call("netconvert", [*words, "-o", str(network)], options.network, network)
    additional = ",".join(map(str, without_signal_plans(options.additional, folder)))
    return "--net-file", str(network), *(("--additional-files", additional) if additional else ())


def without_signal_plans(files: list[Path], folder: Path) -> Iterator[Path]:
    """A plan in an additional file would take the place of the rebuilt one."""
    for number, file in enumerate(files):
        if not any(part.tag in _SIGNAL_PLANS for part in elements(file)):
            yield file
            continue
        root, *parts = elements(file)
        if root.tag in _SIGNAL_PLANS:
            continue
        root.extend(part for part in parts if part.tag not in _SIGNAL_PLANS)
        ElementTree.ElementTree(root).write(copy := folder / f"{number}.add.xml", encoding="utf-8")
        yield copy
