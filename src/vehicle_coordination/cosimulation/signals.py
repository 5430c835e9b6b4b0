"""Switches off the signals of the coordinated junctions, and no others."""

from vehicle_coordination.cosimulation.network import Network, Sumo

_GO = "G"


def switch_off_signals(sumo: Sumo, network: Network) -> None:
    """Our vehicles ignore them anyway, but SUMO's drivers on the approach would not."""
    api = sumo.trafficlight
    ours = {link.origin.id for name in network.coordinated for link in network.links_at(name)}
    for signal in api.getIDList():
        origins = [[origin for origin, *_ in links] for links in api.getControlledLinks(signal)]
        off = [not ours.isdisjoint(each) for each in origins]
        if not any(off):
            continue
        # A pedestrian crossing starts inside its junction.
        if all(lane in ours or lane.startswith(":") for each in origins for lane in each):
            api.setRedYellowGreenState(signal, _GO * len(api.getRedYellowGreenState(signal)))
            continue
        # One controller for several junctions: the others keep their phases.
        running = api.getProgram(signal)
        for logic in api.getAllProgramLogics(signal):
            for phase in logic.phases:
                lights = enumerate(phase.state)
                phase.state = "".join(
                    _GO if n < len(off) and off[n] else light for n, light in lights
                )
            api.setProgramLogic(signal, logic)
        api.setProgram(signal, running)
