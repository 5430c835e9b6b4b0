"""Recordings without ground truth, and files that are damaged or no recordings at all."""

import numpy as np
import pytest
from mcap.writer import Writer
from recording.made_up import NOON, drive, record
from recording.reading import read_run

from ros.harness import ROOT
from vehicle_coordination.recording.day import read_day
from vehicle_coordination.recording.metadata import Subject
from vehicle_coordination.recording.runs import is_disabled
from vehicle_coordination.recording.writer import Recording
from vehicle_coordination.report.outcome import exit_status, summary
from vehicle_coordination.report.results import write_results
from vehicle_coordination.road.junction import junction_of
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Body, ScenarioError, Site
from vehicle_coordination.vehicle.conflict_model import set_up_vehicle
from vehicle_coordination.vehicle.program import VehicleProgram


@pytest.mark.parametrize(("second_enters", "status"), [(4.03, 0), (3.53, 4)])
def test_the_referee_judges_the_vehicles_own_estimates(tmp_path, second_enters, status):
    states = drive("a", 3.0) + drive("b", second_enters)[::-2]
    run = read_run(record(tmp_path / "run.mcap", states))
    assert not run.ground_truth
    assert exit_status(run) == status
    assert [track.delay for track in run.tracks] == pytest.approx([0, 0], abs=1e-3)
    assert run.tracks[0].slot == pytest.approx((2.9, 3.9), abs=1e-3)
    assert "track day" in write_results(run, tmp_path).read_text()


@pytest.mark.parametrize(
    ("kind", "ground_truth", "slots", "wait"),
    [
        ("simulated", True, {"a": (2.279, 3.172), "b": (3.172, 4.338)}, 0.0),
        ("roadside", False, {"car1": (0.852, 4.724)}, 0.2),
    ],
)
def test_stored_recordings_of_format_1_open(kind, ground_truth, slots, wait):
    run = read_run(ROOT / "test" / "stored" / f"recording_1_{kind}.mcap")
    assert (run.ground_truth, exit_status(run)) == (ground_truth, 0)
    assert {track.id: tuple(np.round(track.slot, 3)) for track in run.tracks} == slots
    assert run.plans[0].plan.order == tuple(slots)
    assert summary(run)["longest_wait"] == pytest.approx(wait)
    assert summary(run)["mean_control_delay"] is None


def test_a_recording_keeps_the_sites_projection(tmp_path):
    file = record(tmp_path / "run.mcap", drive("a", 3.0), projection="EPSG:32632")
    assert read_run(file).site.projection == "EPSG:32632"


def test_a_second_crossing_is_a_track_of_its_own(tmp_path):
    out = np.arange(-30.0, 30.0)
    states = drive("a", 3.0, np.concatenate([out, out[::-1], out])) + drive("b", 4.5)
    run = read_run(record(tmp_path / "run.mcap", states))
    assert [(track.id, track.completed) for track in run.tracks] == [
        ("a", True),
        ("a (2)", True),
        ("b", True),
    ]
    assert not run.verdict.conflicts


def test_todays_vehicle_says_that_it_is_disabled_in_the_words_of_the_format():
    scenario = load_scenario("three_cars")
    setup = set_up_vehicle(scenario.vehicles[0], scenario.site, scenario.policy)
    program, state = VehicleProgram(setup, boot=1), drive("a", 3.0)[0]
    for enabled in (True, False):
        program.enabled = enabled
        program.tick(0.0)
        assert is_disabled(state._replace(reason=program.health(0.0).reason)) != enabled


def test_a_wait_between_two_zones_is_part_of_one_crossing(tmp_path):
    site = load_scenario(ROOT / "test" / "ros" / "two_zones.yaml").site
    path, zone = junction_of(site).path("east"), junction_of(site).zone("east", Body(4, 2))
    positions = np.concatenate([np.arange(-30.0, 50.0), np.full(40, 50.0), np.arange(50.0, 93.0)])
    states = drive("a", 3.0, positions)
    for k, each in enumerate(states):
        x, y, _ = map(float, path.pose(np.array(each.position), each.length))
        slot = NOON + (2.9 if k < 80 else 13.4), NOON + 14.3
        waits = {"speed": 0.0, "slot": None} if 80 <= k < 120 else {"slot": slot}
        states[k] = each._replace(x=x, y=y, route="east", zone=zone, **waits)
    file = record(tmp_path / "run.mcap", states, **vars(site))
    for run in (read_run(file), *(each.run for each in read_day(tmp_path).runs)):
        result = summary(run)
        assert run.site == site
        assert (result["vehicles_completed"], exit_status(run)) == (1, 0)
        assert result["max_delay"] == pytest.approx(4.0, abs=0.01)
        assert result["longest_wait"] == pytest.approx(4.0, abs=0.11)
    assert len(read_day(tmp_path).runs) == 1


def test_a_file_cut_anywhere_gives_what_came_before_or_a_plain_error(tmp_path):
    whole = record(tmp_path / "run.mcap", drive("a", 3.0)).read_bytes()
    cut, lengths = tmp_path / "cut.mcap", set()
    for size in range(0, len(whole) - 8, 61):
        cut.write_bytes(whole[:size])
        try:
            run = read_run(cut)
        except ScenarioError as error:
            assert "cut.mcap" in str(error)
            assert not lengths
        else:
            assert "cut short" in run.events[-1].text
            lengths.add(len(run.tracks[0].time))
    assert len(lengths) == 6


def test_a_recording_is_never_overwritten(tmp_path):
    (path := tmp_path / "run.mcap").write_text("precious")
    with pytest.raises(FileExistsError):
        Recording(path, Subject("again", Site()))
    assert path.read_text() == "precious"


def test_other_files_are_refused_in_plain_words(tmp_path):
    (tmp_path / "text.mcap").write_text("time, vehicle\n" * 9)
    Recording(tmp_path / "idle.mcap", Subject("idle", Site())).close()
    writer = Writer(str(tmp_path / "newer.mcap"))
    writer.start()
    writer.add_metadata("coordination", {"format": "5"})
    writer.finish()
    for name, words in {
        "missing": "cannot read it",
        "text": "is not an MCAP file",
        "idle": "holds no vehicle's position",
        "newer": "reads formats up to 4, not 5",
    }.items():
        with pytest.raises(ScenarioError, match=f"{name}.mcap: .*{words}"):
            read_run(tmp_path / f"{name}.mcap")
