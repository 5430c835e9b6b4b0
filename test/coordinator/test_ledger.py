"""Single messages at the roadside: what is refused, and what is remembered."""

import math

import pytest
from common import TESTS, run_until

from vehicle_coordination.coordinator.conflict_model import conflict_model
from vehicle_coordination.coordinator.ledger import Ledger
from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.reservation import ALWAYS, Movement, Place, Reservation, Terms
from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.coordinator.state_file import read_state, write_state
from vehicle_coordination.protocol.messages import Header, Phase, Status
from vehicle_coordination.protocol.site_checksum import checksum_of
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Body, Policy, ScenarioError, Site

STATUS = Status(Header("a", 1, 1, 0.0), Phase.WAITING, "", True, False, 0, 0, -50, 9, "", 4.2, 1.8)
STORED = TESTS / "stored" / "coordinator_state_1.json"


def wide(vehicle, slot):
    return Reservation(vehicle, Movement(), slot, terms=Terms(1, slot, 1))


def ledger_for(site, state=None):
    return Ledger(conflict_model(site, Policy()), state)


@pytest.fixture
def coordinator():
    coordinator = Coordinator(CoordinatorSetup(Site(), Policy(), ["a"]), boot=1)
    coordinator.tick(0.0)
    return coordinator


@pytest.mark.parametrize(
    "change",
    [
        {"position": math.nan},
        {"speed": math.inf},
        {"speed": -1.0},
        {"held_grant": 3},
        {"route": "nowhere"},
        {"header": Header("a", 1, 1, math.nan)},
    ],
)
def test_an_unsound_status_is_ignored_and_noted(coordinator, change):
    assert coordinator.receive(STATUS._replace(**change), 0.0) == []
    assert coordinator.peers == {}
    assert "ignores a message" in coordinator.take_events()[0].text
    assert coordinator.receive(STATUS, 0.0) != []


def test_an_unlisted_vehicle_is_told_so_and_gets_no_slot(coordinator):
    (grant,) = coordinator.receive(STATUS._replace(header=Header("stranger", 1, 1, 0.0)), 0.0)
    assert (grant.slot, grant.number, coordinator.peers) == (None, 0, {})
    assert "not on the coordinator's list" in grant.reason
    assert grant.reason in coordinator.take_events()[0].text


@pytest.mark.parametrize(
    ("header", "taken"),
    [
        (Header("a", 2, 6, 9.9), True),
        (Header("a", 3, 1, 9.9), True),
        (Header("a", 2, 4, 9.9), False),
        (Header("a", 1, 9, 9.9), False),
        (Header("a", 2, 6, 2.0), False),
    ],
    ids=["next", "restarted", "overtaken", "from before a restart", "too old"],
)
def test_only_news_is_taken(coordinator, header, taken):
    coordinator.receive(STATUS._replace(header=Header("a", 2, 5, 9.8)), 9.9)
    coordinator.receive(STATUS._replace(header=header, position=-1.0), 10.0)
    assert (coordinator.peers["a"].status.position == -1.0) is taken


def test_a_replaced_slot_stays_booked_until_the_vehicle_has_let_go():
    ledger = ledger_for(Site())
    assert ledger.book(wide("a", (1, 2)), 0)
    assert ledger.book(wide("a", (3, 4)), 0)
    ledger.hear(STATUS._replace(phase=Phase.GRANTED, seen_grant=1, held_grant=1))
    assert not ledger.book(wide("b", (1.5, 2.5)), 0)
    assert not ledger.book(wide("b", (2.5, 3.5)), 0)
    ledger.hear(STATUS._replace(phase=Phase.GRANTED, seen_grant=2, held_grant=2))
    assert ledger.book(wide("b", (1.5, 2.5)), 0)


def test_the_operator_cannot_declare_gone_a_vehicle_that_is_heard(coordinator):
    coordinator.receive(STATUS._replace(phase=Phase.BLOCKING), 0.0)
    assert "is still heard, and says that it is blocking" in coordinator.declare_gone("a", 1.0)
    assert not coordinator.ledger.book(wide("b", (50, 51)), 1.0)
    assert coordinator.declare_gone("a", 5.0) == ""
    assert coordinator.ledger.book(wide("b", (50, 51)), 5.0)


def test_a_grant_that_the_ledger_does_not_know_closes_the_zone():
    ledger = ledger_for(Site())
    ledger.hear(STATUS._replace(phase=Phase.COMMITTED, seen_grant=7, held_grant=7))
    assert not ledger.book(wide("b", (50, 51)), 0)
    ledger.hear(STATUS._replace(phase=Phase.CLEARED, seen_grant=7, held_grant=7))
    assert ledger.book(wide("b", (50, 51)), 0)
    assert ledger.latest("b")[0] == 8


def test_one_who_does_not_negotiate_keeps_others_out_until_released():
    ledger, walker = ledger_for(Site()), Reservation("walker", Movement(), (10.0, 20.0))
    assert ledger.book(walker, 0)
    assert not ledger.book(wide("a", (19, 21)), 0)
    assert ledger.book(wide("a", (8, 10)), 0)
    ledger.release("a")
    assert ledger.obstacles(wide("b", (30, 31)), 19.0) == set()
    assert ledger.obstacles(wide("b", (30, 31)), 21.0) == {"walker"}, "it is overdue"
    restarted = ledger_for(Site(), ledger.take_state())
    assert not restarted.book(wide("b", (12, 13)), 0)
    ledger.release("walker")
    assert ledger.book(wide("b", (30, 31)), 21.0)


def test_on_routes_a_wide_reservation_excludes_only_the_passages_that_meet_it():
    runner = run_until(28.0, "four_way")
    site, granted = runner.world.scenario.site, list(runner.coordinator.ledger.granted())
    conflicts, verdicts = conflict_model(site, Policy()), set()
    for passing in granted:
        for route in site.routes:
            movement, (t_in, t_out) = Movement(route.id), passing.slot
            during = Reservation("driver", movement, (t_in, t_out))
            verdicts.add(meets := conflicts.meet(movement, passing.movement))
            assert conflicts.clash(during, passing) is conflicts.clash(passing, during) is meets
            assert not conflicts.clash(during._replace(occupancy=(t_out, t_out + 9)), passing)
    assert verdicts == {True, False}


@pytest.mark.parametrize(("scenario", "time"), [("test_track", 0.0), ("four_way", 28.0)])
def test_the_stored_ledger_refuses_what_the_running_one_would(scenario, time, tmp_path):
    runner = run_until(time, scenario)
    site, granted = runner.world.scenario.site, list(runner.coordinator.ledger.granted())
    write_state(tmp_path / "state.json", runner.stored)
    restored = ledger_for(site, read_state(tmp_path / "state.json", site))
    assert sorted(wide.slot for wide in restored.granted()) == sorted(c.slot for c in granted)
    for first in granted:
        for second in granted:
            clash = first._replace(holder="newcomer")
            expected = runner.coordinator.ledger.obstacles(clash, time)
            assert (second.holder in restored.obstacles(clash, time)) == (second.holder in expected)
    assert site.routes or not restored.book(granted[0]._replace(holder="newcomer"), time)


def test_state_of_format_1_still_opens():
    state = read_state(STORED, load_scenario("four_way").site)
    assert state.last_number == 12
    passing, driving_out, blocking = state.reservations
    assert (passing.number, passing.passage.positions.tolist()) == (11, [-20.0, -19.0, -18.0])
    assert (driving_out.number, driving_out.slot, driving_out.occupancy) == (12, (30, 60), ALWAYS)
    assert (blocking.holder, blocking.movement.body) == ("truck", Body(10.0, 2.5))


@pytest.mark.parametrize("text", ["", "{}", "[]", '{"format": 2}', STORED.read_text()])
def test_damaged_or_foreign_state_is_an_error_and_is_left_alone(text, tmp_path):
    path = tmp_path / "state.json"
    path.write_text(text)
    with pytest.raises(ScenarioError, match=r"state\.json: cannot read the coordinator's state"):
        read_state(path, Site())
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("first_phase", "closed_by"), [(Phase.WAITING, []), (Phase.BLOCKING, ["b"])]
)
def test_one_stranded_behind_another_closes_only_its_own_place(first_phase, closed_by):
    """On a ring the two would else wait for ever. After a restart, its guard might yet move it."""
    site = load_scenario(TESTS / "ros" / "two_zones.yaml").site
    coordinator = Coordinator(CoordinatorSetup(site, Policy(), ["a", "b"]), boot=1)
    coordinator.tick(0.0)
    standing = STATUS._replace(phase=Phase.BLOCKING, speed=0, route="east")
    for number, phase in enumerate((first_phase, Phase.BLOCKING, Phase.BLOCKING), 1):
        a, b = (Header(name, 1, number, 0.1 * number, site=checksum_of(site)) for name in "ab")
        coordinator.receive(standing._replace(header=a, position=9, drifted=True), a.stamp)
        coordinator.receive(standing._replace(header=b, position=1, phase=phase), b.stamp)
        coordinator.tick(b.stamp)
    assert coordinator.ledger.unaccounted(Place(Movement("second"), -50), 0.3) == closed_by
