"""Users' own vehicle models on the deployed nodes."""

import pytest
from own_models import install

from ros.harness import RUN
from ros.track import Vehicle, assert_crossed_in_turn, coordinator_arguments


@pytest.mark.long
def test_cars_cross_with_a_sound_model_and_with_one_that_hangs(processes, tmp_path, monkeypatch):
    models = {"gentle": "own_models:Gentle", "stuck": "own_models:HoldsTheInterpreter"}
    install(tmp_path / "site-packages", monkeypatch, **models)
    sound = Vehicle(processes, "car1", keys="model: gentle\n")
    stuck = Vehicle(processes, "car2", keys="model: stuck\nmodel_timeout: 2 s\n")
    processes.start("roadside", *RUN, "coordinator", *coordinator_arguments(tmp_path))
    for car in (sound, stuck):
        car.await_link()
    for car in (sound, stuck):
        car.enable()
    for car in (sound, stuck):
        car.await_crossing()
    assert_crossed_in_turn([sound, stuck])
    assert "its model 'stuck' took over 2 s for an answer" in stuck.computer.output
    assert "its model" not in sound.computer.output


def test_a_model_that_is_not_installed_ends_the_node(processes):
    car = Vehicle(processes, "car1", keys="model: absent\n")
    car.computer.await_line("car1.yaml: model: 'absent' is no installed entry point")
