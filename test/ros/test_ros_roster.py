"""Who gets a slot from the running coordinator, and the operator's commands to it."""

import signal

import pytest

from ros.harness import RUN
from ros.track import SITE, ZONE, Vehicle, coordinator_arguments


@pytest.mark.long
def test_an_unlisted_car_is_told_and_admitted_and_one_with_another_site_refused(processes):
    folder = processes.folder
    (moved := folder / "moved.yaml").write_text(SITE.read_text().replace("12.77]", "12.77001]"))
    retyped = SITE.read_text().replace("0.3 m", "30 cm").replace("horizon: 200", "horizon: 20 s")
    (same := folder / "same.yaml").write_text(retyped + "radio: {loss: 0.1}\n")
    roadside = processes.start(
        "roadside", *RUN, "coordinator", *coordinator_arguments(folder, ["car2"])
    )
    unlisted = Vehicle(processes, "car1", -5.0, site=same)
    differing = Vehicle(processes, "car2", -5.0, site=moved)
    for car in (unlisted, differing):
        car.computer.await_line("it is not enabled")
        car.enable()
    unlisted.computer.await_line("waiting: it is not on the coordinator's list")
    differing.computer.await_line("waiting: its site differs from the coordinator's")
    assert "same.yaml: a deployed node does not use radio" in unlisted.computer.output
    assert "'car1': it is not on the coordinator's list" in roadside.output
    assert "'car2': its site differs" in roadside.output

    (run := folder / "run.yaml").write_text(
        "vehicles: [{id: car2, position: -5, speed: 0, zone: [0, 12]}]"
    )
    starter = processes.start("starter", *RUN, "start_run", f"scenario:={run}")
    assert processes.start("admit", *RUN, "admit", "vehicle:=car1").finish() == 0
    starter.await_line("^preparing: car2: its site differs")
    second = processes.start("second", *RUN, "start_run", f"scenario:={run}")
    assert (second.finish(), "abort it first" in second.output) == (2, True)
    assert processes.start("abort", *RUN, "abort_run").finish() == 0
    assert starter.finish() == 3
    assert "aborted: by the operator" in starter.output

    again = processes.start("again", *RUN, "start_run", f"scenario:={run}")
    again.await_line("^note: ")
    again.send_signal(signal.SIGINT)
    again.await_line("the run is aborted")
    unlisted.await_crossing()
    assert differing.truth()[1].max() < ZONE[0]
