"""Three vehicles and the coordinator on four hosts, with a radio that loses 30 % of all packets.

The hosts are network namespaces that reach nothing but each other.
"""

import json
import os
import re
import subprocess
import time
from collections import Counter
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import yaml

from ros.harness import RUN
from ros.track import EXAMPLES, HEADINGS, SITE, START, Vehicle, coordinator_arguments, udp_arguments
from vehicle_coordination import load_scenario, simulate

HOSTS = ("roadside", *HEADINGS)
PORT = 47000
UDP_HEADER = 8
RULES = """
table ip radio {{
    counter arrived {{}}
    counter lost {{}}
    set sent {{
        typeof udp length
        flags dynamic
    }}
    chain receive {{
        type filter hook input priority 0
        iifname "radio" ip saddr != {address} counter name arrived
        iifname "radio" ip saddr != {address} numgen random mod 100 < 30 counter name lost drop
    }}
    chain send {{
        type filter hook output priority 0
        oifname "radio" {selector} add @sent {{ udp length counter }}
    }}
}}
"""


def environment(transport):
    """Over UDP, DDS stays on each host. The shared /dev/shm would get round the loss."""
    reach = "SUBNET" if transport == "dds" else "LOCALHOST"
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": reach, "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}


def run(*words, text=None):
    return subprocess.run(words, input=text, text=True, capture_output=True, check=True).stdout


class Network:
    def __init__(self, transport):
        self.transport = transport
        self.made = []

    def name(self, host):
        return f"coordination-{os.getpid()}-{host}"

    def on(self, host):
        return "ip", "netns", "exec", self.name(host)

    def ip(self, host, line):
        run("ip", "-n", self.name(host), *line.split())

    def build(self):
        selector = f"udp dport {PORT}" if self.transport == "udp" else ""
        for number, host in enumerate(HOSTS, start=1):
            run("ip", "netns", "add", self.name(host))
            self.made.append(host)
            if host == "roadside":
                self.ip(host, "link add radio type bridge mcast_snooping 0")
            else:
                self.ip("roadside", f"link add {host} type veth peer radio netns {self.name(host)}")
                self.ip("roadside", f"link set {host} master radio up")
            address = f"10.77.0.{number}"
            self.ip(host, f"address add {address}/24 broadcast + dev radio")
            self.ip(host, "link set lo up")
            self.ip(host, "link set radio up")
            self.ip(host, "route add 224.0.0.0/4 dev radio")
            rules = RULES.format(address=address, selector=selector)
            run(*self.on(host), "nft", "-f", "-", text=rules)

    def cut_off(self, host):
        self.ip("roadside", f"link set {host} nomaster")

    def counters(self, host):
        """The packets that `arrived`, those `lost`, and those sent, by their payload's size."""
        counts = Counter()
        for entry in json.loads(run(*self.on(host), "nft", "-j", "list", "ruleset"))["nftables"]:
            if counter := entry.get("counter"):
                counts[counter["name"]] = counter["packets"]
            for each in entry.get("set", {}).get("elem", ()):
                counts[each["elem"]["val"] - UDP_HEADER] = each["elem"]["counter"]["packets"]
        return counts


@contextmanager
def hosts(transport):
    network = Network(transport)
    try:
        network.build()
        yield network
    finally:
        for host in network.made:
            run("ip", "netns", "delete", network.name(host))


def deploy(network, processes):
    """One vehicle starts before the coordinator, and two after it."""

    def radio(name):
        addresses = f"0.0.0.0:{PORT}", f"10.77.0.255:{PORT}"
        is_udp = network.transport == "udp"
        return udp_arguments(processes.folder, name, *addresses) if is_udp else []

    def vehicle(name):
        return Vehicle(processes, name, place=network.on(name), arguments=radio(name))

    first = vehicle("car1")
    first.computer.await_line("does not hear the coordinator")
    arguments = *coordinator_arguments(processes.folder), *radio(None)
    roadside = processes.start("roadside", *network.on("roadside"), *RUN, "coordinator", *arguments)
    roadside.await_line("serves")
    cars = [first, vehicle("car2"), vehicle("car3")]
    for car in cars:
        car.await_link()
    return roadside, cars


class Load(NamedTuple):
    """What one side sent, from the first request until all had crossed. Bytes are of payloads."""

    frames_per_second: float
    mean_bytes: float
    least_bytes: float
    most_bytes: float

    @classmethod
    def of(cls, sizes, seconds):
        return cls(len(sizes) / seconds, np.mean(sizes), min(sizes), max(sizes))


class Crossing(NamedTuple):
    negotiation: float
    """Seconds from the coordinator's first query to the last car's grant."""
    wait: float
    """The same from when the first car was ready."""
    roadside: Load
    vehicles: Load
    """The three together."""
    lost: float


def cross(network, roadside, cars):
    began, before = time.time(), {host: network.counters(host) for host in HOSTS}
    for car in cars:
        car.enable()
    for car in cars:
        car.await_crossing()
    seconds, after = time.time() - began, {host: network.counters(host) for host in HOSTS}

    def counts(among):
        return sum((after[host] - before[host] for host in among), Counter())

    def load(senders):
        return Load.of([key for key in counts(senders).elements() if isinstance(key, int)], seconds)

    def first_said(car, words):
        stamps = re.findall(rf"\[([\d.]+)\] \[\w+\]: (?:{words})", car.computer.output)
        return min(stamp for stamp in map(float, stamps) if stamp > began)

    stamp, planning = re.search(
        r"\[([\d.]+)\].* planned .* in ([\d.]+) s", roadside.output
    ).groups()
    ready = min(first_said(car, "waiting|granted|committed") for car in cars)
    grant = max(first_said(car, "granted|committed") for car in cars)
    loads = load(HOSTS[:1]), load(HOSTS[1:])
    times = grant - (float(stamp) - float(planning)), grant - ready
    return Crossing(*times, *loads, counts(HOSTS)["lost"] / counts(HOSTS)["arrived"])


def simulated_loads(seeds):
    """Of the roadside and the vehicles, when the simulator plays the same files."""
    site, car = (yaml.safe_load(path.read_text()) for path in (SITE, EXAMPLES / "car1.yaml"))
    del car["format"], site["origin"]
    cars = [car | {"id": name, "position": START, "speed": 0} for name in HEADINGS]
    radio, lead_in = {"profile": "its_g5", "loss": 0.3, "delay": 0}, {"duration": 3, "planning": 0}
    scenario = load_scenario(site | {"vehicles": cars, "radio": radio, "lead_in": lead_in})
    sizes, seconds = ([], []), 0.0
    for result in (simulate(scenario, seed) for seed in seeds):
        radio = result.radio
        end = max(np.interp(car["zone"][1], each.position, each.time) for each in result.tracks)
        during, seconds = (radio.time >= 0.0) & (radio.time <= end), seconds + end
        for own, side in zip(sizes, (radio.is_roadside, ~radio.is_roadside), strict=True):
            own.extend(radio.size[during & side])
    return [Load.of(own, seconds) for own in sizes]
