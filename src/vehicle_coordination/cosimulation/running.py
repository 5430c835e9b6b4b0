"""A whole co-simulation, and the run under the network's own rules beside it."""

from collections.abc import Iterator
from functools import partial

from vehicle_coordination.cosimulation.control import Control
from vehicle_coordination.cosimulation.fleet import survey
from vehicle_coordination.cosimulation.job import Job
from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.cosimulation.options import Options, read_options
from vehicle_coordination.cosimulation.record import events_of, tracks_and_verdict
from vehicle_coordination.cosimulation.result import SumoFigures, SumoRun
from vehicle_coordination.cosimulation.settings import Settings, read_settings
from vehicle_coordination.cosimulation.simulation import Simulation
from vehicle_coordination.maps.sumo.process import Progress
from vehicle_coordination.maps.sumo.programs import program
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.scenario.wording import count
from vehicle_coordination.simulator.run import RadioLoad


def run(job: Job, progress: Progress) -> SumoRun:
    """libsumo is one simulation to a process, and may end it. `process.run_sumo` gives it one."""
    import libsumo
    import traci

    settings = read_settings(job.config, job.overrides, job.seed or 0)
    options = read_options(job.config, job.sumo_options, job.seed, job.gui)
    fleet = survey(libsumo, options)
    # First, so that the user's own outputs end up as those of the coordinated run.
    baseline = run_baseline(libsumo, job, progress) if job.compare else None
    sumo = traci if job.gui else libsumo
    network = _start(sumo, job, options, "tripinfo.xml")
    simulation = Simulation(sumo, network, partial(progress, "coordinated"))
    control = Control(sumo, network, simulation, settings, fleet)
    while not simulation.finished:
        control.step()
    figures = simulation.close()
    junctions = control.junctions.values()
    return SumoRun(
        job.config.name.removesuffix(".sumocfg"),
        job.seed,
        next(iter(junctions)).site,
        *tracks_and_verdict(control),
        tuple(
            sorted(
                (plan for each in junctions for plan in each.runner.plans), key=lambda p: p.began
            )
        ),
        tuple(sorted(events_of(control), key=lambda event: event.time)),
        radio=RadioLoad.joined(each.radio.load() for each in junctions),
        junctions={each.id: each.site for each in junctions},
        is_coordinated=settings.policy.enabled,
        figures=figures,
        baseline=baseline,
        notes=(*options.notes, *_notes(control, simulation, settings, figures)),
    )


def run_baseline(sumo: Sumo, job: Job, progress: Progress) -> SumoFigures:
    options = read_options(job.config, job.sumo_options, job.seed, gui=False)
    network = _start(sumo, job._replace(gui=False), options, "tripinfo-baseline.xml")
    simulation = Simulation(sumo, network, partial(progress, "its own signals"))
    while not simulation.finished:
        simulation.step()
    return simulation.close()


def _start(sumo: Sumo, job: Job, options: Options, trips: str) -> Network:
    own = [] if options.has_own_trips else ["--tripinfo-output", str(job.directory / trips)]
    sumo.start([program("sumo-gui" if job.gui else "sumo"), *own, *options.words])
    network = Network(sumo, job.junctions)
    for junction in job.junctions:
        if complaint := network.unknown(junction):
            raise ScenarioError(f"{options.network}: --junction: {complaint}")
    return network


def _notes(
    control: Control, simulation: Simulation, settings: Settings, figures: SumoFigures
) -> Iterator[str]:
    if figures.pedestrians_left_out or figures.cyclists_left_out:
        yield (
            f"Left out, since they would cross a coordinated junction: "
            f"{count(figures.pedestrians_left_out, 'pedestrian')} and "
            f"{count(figures.cyclists_left_out, 'cyclist')}."
        )
    if slowed := len(control.approach.slowed):
        yield (
            f"Slowed at once, since SUMO put them or another where they could not stop: "
            f"{count(slowed, 'vehicle')}."
        )
    if postponed := control.takeover.postponed:
        yield f"Put off until after the junction: {count(postponed, 'new route')}."
    if figures.trips_finished and figures.time_loss is None:
        yield "SUMO's means are missing, since its trip output is no XML or CSV file."
    if unmet := settings.unmet():
        yield f"Named in --set, but never at a coordinated junction: {', '.join(unmet)}."
    if simulation.is_stuck:
        yield f"Ended after {simulation.now:,.0f} s, since no vehicle had moved for a long time."
