"""The deployed nodes on hosts of their own, over each transport."""

import re
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from ros.network import cross, deploy, environment, hosts, simulated_loads
from ros.track import ZONE, assert_crossed_in_turn


@pytest.fixture
def network(domain, monkeypatch, transport):
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs the programs ip (iproute2) and nft (nftables)")
    for name, value in environment(transport).items():
        monkeypatch.setenv(name, value)
    with ExitStack() as stack:
        try:
            made = stack.enter_context(hosts(transport))
        except subprocess.CalledProcessError as error:
            if not re.search("not permitted|denied|not supported|Unknown device", error.stderr):
                raise
            pytest.skip(f"cannot make network namespaces with nftables: {error.stderr.strip()}")
        yield made


@pytest.mark.parametrize("transport", [pytest.param("dds", marks=pytest.mark.long), "udp"])
def test_all_cross_with_30_percent_loss(network, processes, transport):
    roadside, cars = deploy(network, processes)
    crossing = cross(network, roadside, cars)

    assert_crossed_in_turn(cars)
    # Each car's heartbeat: fewer packets would mean a way round the radio.
    assert crossing.vehicles.frames_per_second > len(cars)
    assert crossing.lost == pytest.approx(0.3, abs=0.15)
    if transport == "udp":
        sides = zip((crossing.roadside, crossing.vehicles), simulated_loads(range(5)), strict=True)
        # The mean size follows the number of rounds and of lost answers, which is random in one
        # run. benchmarks/wire.py compares it over many.
        for counted, simulated in sides:
            assert counted.frames_per_second == pytest.approx(simulated.frames_per_second, rel=0.5)
            assert counted.least_bytes == pytest.approx(simulated.least_bytes, rel=0.1)
            assert 0.8 * simulated.most_bytes < counted.most_bytes <= 1398


@pytest.mark.parametrize("transport", ["dds"])
@pytest.mark.long
def test_a_car_that_is_cut_off_stops_and_the_others_cross(network, processes):
    _, (*others, cut_off) = deploy(network, processes)
    network.cut_off(cut_off.name)
    for car in (*others, cut_off):
        car.enable()
    for car in others:
        car.await_crossing()
    cut_off.await_rest()

    assert_crossed_in_turn(others)
    assert ZONE[0] - 10 < cut_off.truth()[1].max() < ZONE[0]
    assert "waiting: it does not hear the coordinator" in cut_off.computer.output
