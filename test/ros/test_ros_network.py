"""Three vehicles and the coordinator on four hosts, with a radio that loses 30 % of all packets.

The hosts are network namespaces that reach nothing but each other. `pytest -s` shows the figures.
"""

import json
import os
import re
import shutil
import subprocess
import time

import pytest

from ros.harness import RUN
from ros.track import HEADINGS, ZONE, Vehicle, assert_crossed_in_turn, coordinator_arguments

HOSTS = ("roadside", *HEADINGS)
RULES = """
table ip radio {{
    counter arrived {{}}
    counter lost {{}}
    counter sent {{}}
    chain receive {{
        type filter hook input priority 0
        iifname "radio" ip saddr != {address} counter name arrived
        iifname "radio" ip saddr != {address} numgen random mod 100 < 30 counter name lost drop
    }}
    chain send {{
        type filter hook output priority 0
        oifname "radio" counter name sent
    }}
}}
"""


def run(*words, text=None):
    return subprocess.run(words, input=text, text=True, capture_output=True, check=True).stdout


class Network:
    def __init__(self):
        self.made = []

    def name(self, host):
        return f"coordination-{os.getpid()}-{host}"

    def on(self, host):
        return "ip", "netns", "exec", self.name(host)

    def ip(self, host, line):
        run("ip", "-n", self.name(host), *line.split())

    def build(self):
        for number, host in enumerate(HOSTS, start=1):
            run("ip", "netns", "add", self.name(host))
            self.made.append(host)
            if host == "roadside":
                self.ip(host, "link add radio type bridge mcast_snooping 0")
            else:
                self.ip("roadside", f"link add {host} type veth peer radio netns {self.name(host)}")
                self.ip("roadside", f"link set {host} master radio up")
            address = f"10.77.0.{number}"
            self.ip(host, f"address add {address}/24 dev radio")
            self.ip(host, "link set lo up")
            self.ip(host, "link set radio up")
            self.ip(host, "route add 224.0.0.0/4 dev radio")
            run(*self.on(host), "nft", "-f", "-", text=RULES.format(address=address))

    def cut_off(self, host):
        self.ip("roadside", f"link set {host} nomaster")

    def counters(self, host):
        entries = json.loads(run(*self.on(host), "nft", "-j", "list", "counters"))["nftables"]
        return {each["counter"]["name"]: each["counter"] for each in entries if "counter" in each}


@pytest.fixture
def network(domain, monkeypatch):
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs the programs ip (iproute2) and nft (nftables)")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    # The hosts share /dev/shm, through which messages could get round the loss.
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
    hosts = Network()
    try:
        try:
            hosts.build()
        except subprocess.CalledProcessError as error:
            if not re.search("not permitted|denied|not supported|Unknown device", error.stderr):
                raise
            pytest.skip(f"cannot make network namespaces with nftables: {error.stderr.strip()}")
        yield hosts
    finally:
        for host in hosts.made:
            run("ip", "netns", "delete", hosts.name(host))


def deploy(network, processes):
    """One vehicle starts before the coordinator, and two after it."""
    first = Vehicle(processes, "car1", place=network.on("car1"))
    first.computer.await_line("does not hear the coordinator")
    arguments = coordinator_arguments(processes.folder)
    roadside = processes.start("roadside", *network.on("roadside"), *RUN, "coordinator", *arguments)
    roadside.await_line("serves")
    cars = [first, *(Vehicle(processes, name, place=network.on(name)) for name in ("car2", "car3"))]
    for car in cars:
        car.await_link()
    return roadside, cars


def logged_at(match):
    return float(match["time"])


def test_all_cross_with_30_percent_loss(network, processes):
    roadside, cars = deploy(network, processes)
    began, before = time.monotonic(), {host: network.counters(host) for host in HOSTS}
    for car in cars:
        car.enable()
    for car in cars:
        car.await_crossing()
    seconds, after = time.monotonic() - began, {host: network.counters(host) for host in HOSTS}

    def count(host, counter, unit):
        return after[host][counter][unit] - before[host][counter][unit]

    assert_crossed_in_turn(cars)
    # A status every 0.2 s from each car: fewer packets would mean a way round the radio.
    assert all(count(car.name, "sent", "packets") > 2 * 10 for car in cars)
    arrived, lost = (sum(count(h, c, "packets") for h in HOSTS) for c in ("arrived", "lost"))
    assert arrived > 200
    assert lost / arrived == pytest.approx(0.3, abs=0.15)

    stamp = r"\[(?P<time>[\d.]+)\] \[\w+\]: "
    plan = roadside.await_line(stamp + r"planned .* in (?P<seconds>[\d.]+) s")
    first_request = logged_at(plan) - float(plan["seconds"])
    last_grant = max(logged_at(c.computer.await_line(stamp + "(granted|committed)")) for c in cars)
    print(f"\nfirst request to last grant: {last_grant - first_request:.2f} s")
    print(f"lost: {lost} of {arrived} packets in {seconds:.1f} s")
    for car in cars:
        sent, received = (count(car.name, c, "bytes") / seconds for c in ("sent", "arrived"))
        print(f"{car.name}: {sent:.0f} B/s sent, {received:.0f} B/s sent to it, at IP level")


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
