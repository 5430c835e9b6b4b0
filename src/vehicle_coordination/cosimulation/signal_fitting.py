"""Makes a network ready for our signals: a light of its own wherever people enter a group."""

from collections.abc import Sequence
from pathlib import Path

from vehicle_coordination.cosimulation.baselines import without_signal_plans
from vehicle_coordination.cosimulation.grouping import Group, form_groups
from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.cosimulation.options import Options
from vehicle_coordination.cosimulation.signals import junctions_of, signals_at
from vehicle_coordination.maps.sumo.programs import call
from vehicle_coordination.scenario.model import Body
from vehicle_coordination.scenario.wording import listing


def groups_with_whole_signals(
    sumo: Sumo, network: Network, named: Sequence[str], largest: Body
) -> list[Group]:
    """SUMO lets us set a signal only as a whole, so all its junctions are coordinated."""
    wanted = list(named)
    while True:
        groups = form_groups(network, wanted, largest)
        shared = [
            j for each in signals_at(sumo, network) for j in junctions_of(sumo, network, each)
        ]
        if not (
            more := [each for each in dict.fromkeys(shared) if each not in network.coordinated]
        ):
            return groups
        wanted += more
        network.coordinated.clear()


def fitting_options(
    sumo: Sumo, network: Network, options: Options, folder: Path
) -> tuple[list[str], list[str]]:
    """SUMO's options for a network that has those lights, if this one does not; and notes."""
    api, ours = sumo.trafficlight, signals_at(sumo, network)
    controlled = {each for signal in ours for each in junctions_of(sumo, network, signal)}
    missing = [each for each in network.coordinated if each not in controlled]
    is_shared = any(
        len({origin for origin, *_ in links if origin not in network.second_signals}) > 1
        for each in ours
        for links in api.getControlledLinks(each)
    )
    if not (missing or is_shared):
        return [], []
    file = folder / "with-signals.net.xml"
    words, own, notes = ["-s", str(options.network), "-o", str(file)], ["--net-file", str(file)], []
    if missing:
        words += "--tls.set", ",".join(missing)
        notes.append(f"Given signals, for the people: {listing(missing)}.")
    if is_shared:
        words.append("--tls.ungroup-signals")
        kept = list(without_signal_plans(options.additional, folder))
        if kept != options.additional:
            own += "--additional-files", ",".join(map(str, kept))
            notes.append(
                "Signal plans in additional files were left out, to give each link a light."
            )
    call("netconvert", words, options.network, file)
    return own, notes
