"""A whole co-simulation, and the runs under other controls beside it."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from vehicle_coordination.cosimulation.baselines import REBUILT, own_control, rebuilt_options
from vehicle_coordination.cosimulation.control import Control
from vehicle_coordination.cosimulation.fleet import Fleet, survey
from vehicle_coordination.cosimulation.grouping import Group, form_groups, named_junctions
from vehicle_coordination.cosimulation.job import Job
from vehicle_coordination.cosimulation.network import Network, Sumo
from vehicle_coordination.cosimulation.options import Options, read_options, with_options
from vehicle_coordination.cosimulation.record import events_of, tracks_and_verdict
from vehicle_coordination.cosimulation.result import Baseline, SumoFigures, SumoRun
from vehicle_coordination.cosimulation.settings import Settings, read_settings
from vehicle_coordination.cosimulation.signal_fitting import (
    fitting_options,
    groups_with_whole_signals,
)
from vehicle_coordination.cosimulation.simulation import Simulation
from vehicle_coordination.maps.sumo.process import Progress
from vehicle_coordination.maps.sumo.programs import program
from vehicle_coordination.scenario.model import Signals
from vehicle_coordination.scenario.wording import count, listing
from vehicle_coordination.simulator.run import RadioLoad

_TRIPS = "tripinfo.xml"


def run(job: Job, progress: Progress) -> SumoRun:
    """libsumo is one simulation to a process, and may end it. `process.run_sumo` gives it one."""
    import libsumo
    import traci

    settings = read_settings(job.config, job.overrides, job.seed or 0)
    options = read_options(job.config, job.sumo_options, job.seed, job.gui)
    fleet = survey(libsumo, options)
    # First, so that the user's own outputs end up as those of the coordinated run.
    baselines = tuple(run_baselines(libsumo, job, fleet, progress)) if job.compare else ()
    sumo = traci if job.gui else libsumo
    fleet = fleet.without_people() if settings.leaves_out_people else fleet
    if settings.needs_signals(bool(fleet.cycles) or fleet.has_walkers):
        settings.site = replace(settings.site, signals=settings.site.signals or Signals())
        options = read_options(job.config, job.sumo_options, job.seed, job.gui, signals=True)
        network, groups, options = _start_with_signals(sumo, job, options, fleet)
    else:
        settings.site = replace(settings.site, signals=None)
        network, groups = _start(sumo, job, options, fleet, _TRIPS)
    shown = partial(progress, "coordinated")
    simulation = Simulation(sumo, network, shown, settings.leaves_out_people)
    control = Control(sumo, network, groups, simulation, settings, fleet)
    while not simulation.finished:
        control.step()
    judged = tracks_and_verdict(sumo, control, simulation)
    slowed, detours = control.insertion.charges, control.steering.detours
    figures = simulation.close(sum(slowed.values()) + sum(detours.values()))
    figures = figures._replace(inserted_slower=len(slowed))
    driven = control.groups.values()
    notes = [*options.notes, *_on_groups([each.group for each in driven])]
    notes += _notes(control, simulation, settings, figures)
    if job.rebuild and len(baselines) == 1:
        notes.append("The network has no signals to rebuild.")
    return SumoRun(
        job.config.name.removesuffix(".sumocfg"),
        job.seed,
        next(iter(driven)).site,
        *judged,
        tuple(sorted((p for each in driven for p in each.runner.plans), key=lambda p: p.began)),
        tuple(sorted(events_of(control), key=lambda event: event.time)),
        radio=RadioLoad.joined(each.radio.load() for each in driven),
        signals=tuple(sorted(c for g in driven if g.signal_posts for c in g.signal_posts.changes)),
        groups={each.group.junctions: each.site for each in driven},
        is_coordinated=settings.policy.enabled,
        figures=figures,
        baselines=baselines,
        notes=tuple(notes),
        people=tuple(control.sightings.tracks()),
    )


def run_baselines(sumo: Sumo, job: Job, fleet: Fleet, progress: Progress) -> Iterator[Baseline]:
    """Each has the same pedestrians and cyclists as the coordinated run."""
    leaves_out_people = read_settings(job.config, job.overrides, 0).leaves_out_people
    job = job._replace(gui=False)
    options = read_options(job.config, job.sumo_options, job.seed, gui=False)

    def drive(network: Network, name: str) -> SumoFigures:
        simulation = Simulation(sumo, network, partial(progress, name), leaves_out_people)
        while not simulation.finished:
            simulation.step()
        return simulation.close()

    network, _ = _start(sumo, job, options, fleet, "tripinfo-baseline.xml")
    name, has_signals = own_control(sumo, network), sumo.trafficlight.getIDCount() > 0
    yield Baseline("own", name, drive(network, name))
    for kind, name in REBUILT.items() if job.rebuild and has_signals else ():
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary).resolve()
            own = rebuilt_options(options, kind, folder)
            words = with_options(options.words, own, job.config, folder / "rebuilt.sumocfg")
            _launch(sumo, job, options._replace(words=words), f"tripinfo-{kind}.xml")
            rebuilt = Network(sumo, options.network)
            rebuilt.coordinated = network.coordinated
            yield Baseline(kind, name, drive(rebuilt, name))


def _start(
    sumo: Sumo, job: Job, options: Options, fleet: Fleet, trips: str
) -> tuple[Network, list[Group]]:
    _launch(sumo, job, options, trips)
    network = Network(sumo, options.network)
    named = named_junctions(sumo, network, job.junctions)
    return network, form_groups(network, named, fleet.largest)


def _start_with_signals(
    sumo: Sumo, job: Job, options: Options, fleet: Fleet
) -> tuple[Network, list[Group], Options]:
    _launch(sumo, job, options, _TRIPS)
    network = Network(sumo, options.network)
    named = named_junctions(sumo, network, job.junctions)
    groups = groups_with_whole_signals(sumo, network, named, fleet.largest)
    own, notes = fitting_options(sumo, network, options, job.directory)
    if shared := [j for g in groups for j in g.junctions if j not in (*named, *g.taken_in)]:
        notes.append(f"Coordinated too, since they share a signal: {listing(shared)}.")
    options = options._replace(notes=[*options.notes, *notes])
    if own:
        sumo.close()
        words = with_options(options.words, own, job.config, job.directory / "with-signals.sumocfg")
        _launch(sumo, job, options._replace(words=words), _TRIPS)
        network, coordinated = Network(sumo, options.network), network.coordinated
        network.coordinated = coordinated
    return network, groups, options


def _launch(sumo: Sumo, job: Job, options: Options, trips: str) -> None:
    own = [] if options.has_own_trips else ["--tripinfo-output", str(job.directory / trips)]
    sumo.start([program("sumo-gui" if job.gui else "sumo"), *own, *options.words])


def _on_groups(groups: list[Group]) -> Iterator[str]:
    for junctions, taken_in in groups:
        if len(junctions) > 1:
            added = f" Taken in for that: {', '.join(taken_in)}." if taken_in else ""
            yield f"Too near each other to be planned apart: {', '.join(junctions)}.{added}"


def _notes(
    control: Control, simulation: Simulation, settings: Settings, figures: SumoFigures
) -> Iterator[str]:
    if figures.pedestrians_left_out or figures.cyclists_left_out:
        yield (
            f"Left out, since they would cross a coordinated junction: "
            f"{count(figures.pedestrians_left_out, 'pedestrian')} and "
            f"{count(figures.cyclists_left_out, 'cyclist')}."
        )
    if charges := control.insertion.charges:
        yield (
            f"Inserted slower, since SUMO put them where they could not stop: "
            f"{count(len(charges), 'vehicle')}, charged {sum(charges.values()):,.1f} s in all."
        )
    if detours := control.steering.detours:
        yield (
            f"Took another turn, since they could not get into their lane: "
            f"{count(len(detours), 'vehicle')}, charged {sum(detours.values()):,.1f} s in all."
        )
    if postponed := control.steering.postponed:
        yield f"Put off until after the junction: {count(postponed, 'new route')}."
    if disobeyed := set().union(*(group.disobeyed for group in control.groups.values())):
        yield f"Not moved by SUMO as told: {count(len(disobeyed), 'vehicle')}; see the events."
    if figures.trips_finished and figures.time_loss is None:
        yield "SUMO's means are missing, since its trip output is no XML, nor CSV with headings."
    if unmet := settings.unmet():
        yield f"Named in --set, but never at a coordinated junction: {', '.join(unmet)}."
    if simulation.is_stuck:
        yield f"Ended after {simulation.now:,.0f} s, since no vehicle had moved for a long time."
