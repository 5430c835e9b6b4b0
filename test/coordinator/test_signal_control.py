"""Whose wait the schedule counts, and which greens outlast it."""

import pytest

from vehicle_coordination import load_scenario
from vehicle_coordination.coordinator.conflict_model import conflict_model
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.peers import Peer
from vehicle_coordination.coordinator.reservation import Movement
from vehicle_coordination.coordinator.signals.demand import Demand
from vehicle_coordination.coordinator.signals.greens import Greens
from vehicle_coordination.coordinator.signals.lights import Lights
from vehicle_coordination.coordinator.signals.people import Person
from vehicle_coordination.coordinator.signals.separations import Separations
from vehicle_coordination.coordinator.signals.walkers import Spot
from vehicle_coordination.protocol.link import Link
from vehicle_coordination.protocol.messages import Header, Phase, Status
from vehicle_coordination.protocol.signals import Aspect
from vehicle_coordination.road.signal_groups import signal_layout

SCENARIO = load_scenario("mixed_traffic")
LAYOUT = signal_layout(SCENARIO.site)
LANE, CYCLE_LANE = LAYOUT.number_of["west_south"], LAYOUT.number_of["cycle_west_east"]


@pytest.fixture
def lights():
    return Lights(LAYOUT, 0.1)


@pytest.fixture
def ledger():
    return Ledger(conflict_model(SCENARIO.site, SCENARIO.policy))


@pytest.fixture
def waits(lights, ledger):
    demand = Demand(LAYOUT, Separations(LAYOUT), lights, ledger)

    def at(now, people=(), **vehicles):
        peers = [standing_vehicle(name, position, now) for name, position in vehicles.items()]
        demand.update(people, peers, now, 0.0)
        return [(user.waited, user.queued) for user in demand.queues[LANE]]

    return at


def standing_vehicle(name, position, now):
    said = Phase.WAITING, "", True, False, 0, 0, position, 0.0, "west_south", 4.2, 1.8
    status, link = Status(Header(name, 1, 1, now), *said), Link(0.1)
    link.heard = now
    return Peer(name, link, status, Movement.of(status), position=position)


def person(way, position, speed=0.0, length=4.5, name="driver", has_entered=False):
    spots = [Spot(LAYOUT.streams.by_id[way], position)]
    return Person(name, -99.0, 0.0, length, speed, spots=spots, has_entered=has_entered)


def test_a_lane_that_passages_serve_does_not_become_overdue(waits):
    waits(0.0, a=-3.0, b=-10.0)
    assert waits(40.0, a=-3.0, b=-10.0) == [(40.0, 40.0), (0.0, 40.0)]
    waits(45.0, b=-3.0)
    assert waits(50.0, b=-3.0) == [(5.0, 50.0)]


def test_a_drivers_red_counts_behind_a_vehicle_and_under_a_new_id(waits):
    waits(0.0, a=-3.0)
    waits(10.0, [person("west_east", -10.0)], a=-3.0)
    renamed = person("west_east", -10.0, name="object 7")
    assert [red for red, _ in waits(30.0, [renamed], a=-3.0)] == [30.0, 20.0]


def test_a_green_ends_a_drivers_wait_but_not_that_of_a_vehicle_that_cannot_use_it(waits, lights):
    queue = [person("west_east", -10.0)]
    waits(0.0, queue, a=-3.0)
    lights.aspects[LANE] = Aspect.GREEN
    assert [red for red, _ in waits(20.0, queue, a=-3.0)] == [20.0, 0.0]


@pytest.mark.parametrize("has_cyclist", [True, False])
def test_a_driver_who_creeps_up_to_the_line_keeps_green_while_a_cyclist_has_to_pass(
    lights, ledger, has_cyclist
):
    lights.ask({LANE, CYCLE_LANE}, 0.0)
    people = [person("west_south", -0.2, 0.5, has_entered=True)]
    people += [person("cycle_west_east", 1.0, 4.0, 1.6, "cyclist", True)] * has_cyclist
    greens = Greens(LAYOUT, lights, ledger).book([], {LANE, CYCLE_LANE}, people, False, 10.0)
    assert (LANE in greens) is has_cyclist


@pytest.mark.parametrize(("shown_for", "is_kept"), [(2.0, True), (6.0, False)])
def test_a_turning_drivers_green_does_not_end_during_the_oncoming_least_green(
    lights, ledger, shown_for, is_kept
):
    oncoming = LAYOUT.number_of["east_west"]
    lights.ask({LANE, oncoming}, 0.0)
    lights.aspects[oncoming], lights.since[oncoming] = Aspect.GREEN, 10.0 - shown_for
    people = [person("west_north", 8.0, has_entered=True)]
    greens = Greens(LAYOUT, lights, ledger).book([], {LANE, oncoming}, people, False, 10.0)
    assert greens == [LANE] * is_kept


def test_a_turning_drivers_green_lasts_while_the_oncoming_one_is_only_kept(lights, ledger):
    crosswalk = LAYOUT.number_of["south"]
    lights.ask(green := {LANE, LAYOUT.number_of["east_west"], crosswalk}, 0.0)
    people = [
        person("east_south", 8.0, name="waits for the crosswalk", has_entered=True),
        person("west_north", 8.0, name="waits for the oncoming lane", has_entered=True),
    ]
    greens = Greens(LAYOUT, lights, ledger).book([crosswalk], green, people, False, 10.0)
    assert set(greens) == green


def test_a_driver_who_waits_inside_for_a_gap_is_expected_to_leave_once_it_may(lights, ledger):
    demand, turner = Demand(LAYOUT, Separations(LAYOUT), lights, ledger), person("west_north", 8.0)
    turner.has_entered, turner.stands_since = True, 0.0
    demand.update([turner], (), 15.0, 0.0)
    assert [stood for *_, stood in demand.under_way] == [15.0]
    lights.ask({oncoming := LAYOUT.number_of["east_west"]}, 0.0)
    lights.aspects[oncoming] = Aspect.GREEN
    demand.update([turner], (), 15.0, 0.0)
    assert [stood for *_, stood in demand.under_way] == [0.0]
