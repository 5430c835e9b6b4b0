"""What each subcommand does. Each imports what it needs, so that the others start quickly."""

import math
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from vehicle_coordination.protocol.plan import PlanStatus
from vehicle_coordination.report import terminal
from vehicle_coordination.report.directory import results_directory
from vehicle_coordination.report.figure_format import COLUMN, FigureFormat, figure_format
from vehicle_coordination.report.outcome import FORMAT, ExitStatus, exit_status, summary
from vehicle_coordination.scenario.bundle import bundled_scenarios
from vehicle_coordination.scenario.document import suggest
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Scenario, ScenarioError
from vehicle_coordination.scenario.text import read_text
from vehicle_coordination.simulator.run import Run

if TYPE_CHECKING:
    from vehicle_coordination.simulator.campaign.trial import Loader

_MOST_RUNS = 1_000_000


class Reply(NamedTuple):
    text: str
    content: dict[str, Any]
    """What --json prints."""
    status: int = ExitStatus.DONE


def _solve(arguments: Namespace) -> Reply:
    method = [f"method={arguments.method}"] if arguments.method else []
    scenario = _load(arguments.scenario, arguments.overrides + method)
    from vehicle_coordination.simulator.solve import solve

    solution = solve(scenario)
    # On routes the passages are exact, even where the SQP before them did not settle.
    on_routes = bool(scenario.site.routes)
    done = (on_routes and solution.plan.slots) or solution.plan.status is PlanStatus.CONVERGED
    return Reply(
        terminal.plan_table(scenario.name, solution.plan, solution.solve_seconds, on_routes),
        solution.summary(),
        ExitStatus.DONE if done else ExitStatus.NOT_THROUGH,
    )


def _simulate(arguments: Namespace) -> Reply:
    form = _figure_format(arguments)
    scenario = _load(arguments.scenario, arguments.overrides)
    directory = results_directory(arguments.out, scenario.name)
    from vehicle_coordination.simulator.simulation import simulate

    with _progress(f"{'road users' if scenario.site.signals else 'vehicles'} through") as progress:
        run = simulate(scenario, arguments.seed, progress)
    return _written(run, directory, form)


def _campaign(arguments: Namespace) -> Reply:
    from vehicle_coordination.report.campaign import campaign_table
    from vehicle_coordination.simulator.campaign.running import run_campaign

    if (form := _figure_format(arguments)) and not arguments.vary:
        raise ScenarioError("--figures: there is nothing to plot against; add --vary KEY=V1,V2")
    loader = _sumo_loader(arguments)
    directory = form and results_directory(arguments.out, Path(arguments.scenario).stem)
    variations: dict[str, list[str]] = {}
    for key, values in arguments.vary:
        variations[key] = list(dict.fromkeys(variations.get(key, []) + values))
    if arguments.seeds * math.prod(map(len, variations.values())) > _MOST_RUNS:
        raise ScenarioError(f"--seeds: a campaign has at most {_MOST_RUNS:,} runs; split it")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    with _progress("runs") as progress:
        totals = run_campaign(
            arguments.scenario,
            arguments.overrides,
            variations,
            seeds,
            arguments.jobs,
            progress,
            out=arguments.out,
            cluster=arguments.cluster,
            say=_say,
            loader=loader,
        ).summary()
    all_through = totals["vehicles_completed"] == totals["vehicles_total"]
    status = ExitStatus.of(totals["conflicts"], all_through)
    text = campaign_table(totals)
    if form and directory:
        from vehicle_coordination.report.campaign_plots import save_campaign_figures

        save_campaign_figures(totals, directory / "figures", form)
        text = f"{text}\n\nFigures: {terminal.printable(str(directory.absolute() / 'figures'))}"
    return Reply(text, totals, status)


def _sumo_loader(arguments: Namespace) -> "Loader | None":
    """None for a campaign of a scenario."""
    if not arguments.junction:
        if arguments.scenario.lower().endswith(".sumocfg"):
            raise ScenarioError(f"{arguments.scenario}: --junction: is missing; name one, or all")
        if arguments.compare:
            raise ScenarioError("--compare: is for a SUMO configuration, with --junction")
        return None
    config = _sumo_config(Path(arguments.scenario), "campaign --junction")
    from vehicle_coordination.cosimulation.campaign import SumoLoader

    junctions = list(dict.fromkeys(arguments.junction))
    return SumoLoader(config, junctions, arguments.compare, arguments.sumo_options)


def _sumo_config(config: Path, task: str) -> Path:
    from vehicle_coordination.maps.sumo.programs import check_extra

    check_extra(task)
    if not config.is_file():
        raise ScenarioError(f"{config}: there is no such file")
    return config


def _search(arguments: Namespace) -> Reply:
    from vehicle_coordination.simulator.random_junction.search import Search

    load_scenario("random_junction", arguments.overrides)
    directory = results_directory(arguments.out, "search")
    search, seconds = Search(arguments.overrides, arguments.seed), 60 * arguments.minutes
    began = time.monotonic()
    with _progress("seconds") as progress:
        for attempt in search.attempts():
            spent = time.monotonic() - began
            progress(min(int(spent), seconds), seconds)
            if attempt.failure or spent >= seconds or search.runs == arguments.runs:
                break
    runs = search.runs
    attempt = search.shrink(attempt) if attempt.failure else search.closest or attempt
    file, replay = search.save(attempt, directory)
    verdict = (
        attempt.failure.replace("_", " ") or f"no failure; the least room was {attempt.room:.2f} m"
    )
    content = {"format": FORMAT, "status": attempt.failure or "done", "runs": runs}
    content |= {"least_room": attempt.room, "scenario": str(file), "worst_run": replay}
    return Reply(
        f"{runs:,} runs: {verdict}\n\nReplay the worst run with:\n{replay}",
        content,
        ExitStatus.of(attempt.failure == "conflict", not attempt.failure),
    )


def _run_sumo(arguments: Namespace) -> Reply:
    from vehicle_coordination.cosimulation.job import Job
    from vehicle_coordination.cosimulation.process import run_sumo

    config, form = _sumo_config(arguments.config, "run-sumo"), _figure_format(arguments)
    job = Job(
        config,
        tuple(dict.fromkeys(arguments.junction)),
        results_directory(arguments.out, config.name.removesuffix(".sumocfg")),
        arguments.seed,
        tuple(arguments.overrides),
        tuple(arguments.sumo_options),
        arguments.compare or arguments.rebuild,
        arguments.gui,
        arguments.rebuild,
    )
    with _progress("") as progress:
        run = run_sumo(job, lambda activity, done, total: progress(done, total, activity))
    return _written(run, job.directory, form)


def _keys(arguments: Namespace) -> Reply:
    from vehicle_coordination.radio.key_files import make_keys
    from vehicle_coordination.ros.settings import ROSTER
    from vehicle_coordination.ros.udp_config import key_file_of

    if not (ids := ROSTER.read(",".join(arguments.vehicles))):
        raise ScenarioError("ID: name at least one vehicle")
    made = make_keys(arguments.folder, {each: key_file_of(each) for each in ids})
    roadside, *vehicles = map(str, made)
    owners = "the coordinator", *dict.fromkeys(ids)
    rows = [
        (o, str(path), "new" if is_new else "kept")
        for o, (path, is_new) in zip(owners, made.items(), strict=True)
    ]
    advice = "Give each computer only its own file, as its parameter `keys`."
    content = {"roadside": roadside, "vehicles": dict(zip(owners[1:], vehicles, strict=True))}
    return Reply(
        f"{terminal.table(rows, left=3)}\n\n{advice}",
        {"format": FORMAT, "status": "done", **content},
    )


def _report(arguments: Namespace) -> Reply:
    from vehicle_coordination.protocol.messages import Briefing
    from vehicle_coordination.recording.day import day_of, read_day
    from vehicle_coordination.recording.reader import read_file
    from vehicle_coordination.recording.runs import recorded_run
    from vehicle_coordination.report.day import (
        day_status,
        day_summary,
        day_table,
        folder_of,
        write_day,
    )
    from vehicle_coordination.report.figures import save_figures

    form = _figure_format(arguments)
    if arguments.recording.is_dir():
        day = read_day(arguments.recording)
    elif (file := read_file(arguments.recording)).records[Briefing]:
        day = day_of(arguments.recording, [file])
    else:
        run = recorded_run(file)
        return _written(run, results_directory(arguments.out, run.name), form)
    page = write_day(day, directory := results_directory(arguments.out, day.name))
    if form:
        for k, each in enumerate(day.runs, start=1):
            save_figures(each.run, directory / folder_of(k) / "figures", form)
    text = f"{day_table(day)}\n\nReport: {terminal.printable(str(page))}"
    return Reply(text, day_summary(day), day_status(day.runs))


def _paper(arguments: Namespace) -> Reply:
    form = _figure_format(arguments) or figure_format("pdf", COLUMN)
    directory = results_directory(arguments.out, "paper")
    from vehicle_coordination.report import paper

    plans, run = paper.solve_scenarios(), paper.drive_test_track()
    rows = paper.table_rows(plans)
    files = [*paper.write_table(rows, directory), *paper.write_plots(run, directory, form)]
    solved = all(plan.status is PlanStatus.CONVERGED for own in plans.values() for plan in own)
    status = max(exit_status(run), ExitStatus.of(0, solved))
    content = {"format": FORMAT, "status": status.name.lower(), "files": list(map(str, files))}
    parts = [
        terminal.table(paper.table_cells(rows), left=3),
        *["Not every scenario converged."] * (not solved),
        terminal.result_table(run),
        "\n".join(terminal.printable(str(file.absolute())) for file in files),
    ]
    return Reply("\n\n".join(parts), content | {"iterations": [r._asdict() for r in rows]}, status)


def _import_sumo(arguments: Namespace) -> Reply:
    from vehicle_coordination.maps.sumo_import import import_sumo

    with _progress("") as progress:
        notes = import_sumo(
            arguments.net,
            arguments.junction,
            list(dict.fromkeys(arguments.routes)),
            arguments.out,
            lambda activity, done, total: progress(done, total, activity),
        )
    lines = [*notes, f"Scenario: {arguments.out}"]
    content = {"format": FORMAT, "scenario": str(arguments.out), "notes": notes}
    return Reply("\n".join(map(terminal.printable, lines)), content)


def _import_map(arguments: Namespace) -> Reply:
    from vehicle_coordination.maps.map_import import import_map, list_junctions, picture_of

    out, content = arguments.out, dict[str, Any](format=FORMAT)
    if arguments.junction is None:
        picture = out or results_directory(None, arguments.map.stem) / "junctions.png"
        picture = picture if picture.suffix.lower() == ".png" else picture_of(picture)
        junctions, notes = list_junctions(arguments.map, picture)
        content["junctions"] = [junction._asdict() for junction in junctions]
        rows = [("junction", "x [m]", "y [m]", "routes"), *(map(str, each) for each in junctions)]
        result = terminal.table([tuple(row) for row in rows]) if junctions else "No junction found."
    elif out is None:
        raise ScenarioError("--out: is missing; name the scenario file to write")
    else:
        notes, picture = import_map(arguments.map, arguments.junction, out), picture_of(out)
        content["scenario"], result = str(out), terminal.printable(f"Scenario: {out}")
    lines = [*map(terminal.printable, notes), result, terminal.printable(f"Picture: {picture}")]
    return Reply("\n".join(lines), content | {"picture": str(picture), "notes": notes})


def _scenarios(arguments: Namespace) -> Reply:
    paths = bundled_scenarios()
    if (name := arguments.name) is not None:
        if (path := paths.get(name.removesuffix(".yaml"))) is None:
            raise ScenarioError(f"{name}: is no bundled scenario; {suggest(name, paths)}")
        text = read_text(path)
        return Reply(text.removesuffix("\n"), {"format": FORMAT, "name": path.stem, "text": text})
    # Each file begins with a comment that says what it is.
    about = {name: read_text(path).split("\n")[0].lstrip("# ") for name, path in paths.items()}
    entries = {name: {"description": about[name], "path": str(paths[name])} for name in paths}
    folder = next(iter(paths.values())).parent
    text = f"{terminal.table(list(about.items()), left=2)}\n\nThe files are in {folder}"
    return Reply(text, {"format": FORMAT, "scenarios": entries})


def _load(source: str, overrides: list[str]) -> Scenario:
    scenario = load_scenario(source, overrides)
    for note in scenario.notes:
        _say(note)
    return scenario


def _say(remark: str) -> None:
    print(terminal.printable(remark), file=sys.stderr)


def _figure_format(arguments: Namespace) -> FigureFormat | None:
    """None if no figures are asked for. A width alone asks for PDF."""
    if arguments.figures is None and arguments.width is None:
        return None
    width = COLUMN if arguments.width is None else arguments.width
    return figure_format(arguments.figures or "pdf", width)


def _written(run: Run, directory: Path, form: FigureFormat | None) -> Reply:
    from vehicle_coordination.report.results import write_results

    page = write_results(run, directory)
    text = f"{terminal.result_table(run)}\n\nReport: {page.absolute()}"
    if form:
        from vehicle_coordination.report.figures import save_figures

        save_figures(run, directory / "figures", form)
        text += f"\nFigures: {(directory / 'figures').absolute()}"
    return Reply(text, summary(run), exit_status(run))


@contextmanager
def _progress(activity: str) -> Iterator[Callable[..., None]]:
    from tqdm import tqdm

    # A log gets a line now and then, and nothing at all from short work.
    delay, interval = (0.5, 0.1) if sys.stderr.isatty() else (3, 5)
    layout = "{desc} {percentage:3.0f}% |{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
    with tqdm(
        desc=activity,
        file=sys.stderr,
        delay=delay,
        mininterval=interval,
        miniters=0,
        bar_format=layout,
        leave=False,
    ) as bar:

        def advance(done: int, total: int, activity: str = activity) -> None:
            bar.desc, bar.total = activity, total
            bar.update(done - bar.n)

        yield advance


COMMANDS: dict[str, Callable[[Namespace], Reply]] = {
    "solve": _solve,
    "simulate": _simulate,
    "campaign": _campaign,
    "search": _search,
    "run-sumo": _run_sumo,
    "keys": _keys,
    "report": _report,
    "paper": _paper,
    "import-sumo": _import_sumo,
    "import-map": _import_map,
    "scenarios": _scenarios,
}
