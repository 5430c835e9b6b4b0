"""Single messages at the roadside: what is refused, and what is remembered."""

import math

import pytest
from common import TESTS, run_until

from vehicle_coordination.coordinator.ledger import Claim, Ledger
from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.setup import CoordinatorSetup
from vehicle_coordination.coordinator.state_file import read_state, write_state
from vehicle_coordination.protocol.messages import Header, Phase, Status
from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import Body, Policy, ScenarioError, Site

STATUS = Status(Header("a", 1, 1, 0.0), Phase.WAITING, "", True, False, 0, 0, -50, 9, "", 4.2, 1.8)
STORED = TESTS / "stored" / "coordinator_state_1.json"


def claim(vehicle, slot):
    return Claim(vehicle, 1, "", Body(), slot, 1, 0)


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
        {"header": Header("stranger", 1, 1, 0.0)},
        {"header": Header("a", 1, 1, math.nan)},
    ],
)
def test_an_unsound_status_is_ignored_and_noted(coordinator, change):
    assert coordinator.receive(STATUS._replace(**change), 0.0) == []
    assert coordinator.peers == {}
    assert "ignores a message" in coordinator.take_events()[0].text
    assert coordinator.receive(STATUS, 0.0) != []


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
    ledger = Ledger(Site())
    assert ledger.book(claim("a", (1, 2)), 0)
    assert ledger.book(claim("a", (3, 4)), 0)
    ledger.hear(STATUS._replace(phase=Phase.GRANTED, seen_grant=1, held_grant=1))
    assert not ledger.book(claim("b", (1.5, 2.5)), 0)
    assert not ledger.book(claim("b", (2.5, 3.5)), 0)
    ledger.hear(STATUS._replace(phase=Phase.GRANTED, seen_grant=2, held_grant=2))
    assert ledger.book(claim("b", (1.5, 2.5)), 0)


def test_the_operator_cannot_declare_gone_a_vehicle_that_is_heard(coordinator):
    coordinator.receive(STATUS._replace(phase=Phase.BLOCKING), 0.0)
    assert "is still heard, and says that it is blocking" in coordinator.declare_gone("a", 1.0)
    assert not coordinator.ledger.book(claim("b", (50, 51)), 1.0)
    assert coordinator.declare_gone("a", 5.0) == ""
    assert coordinator.ledger.book(claim("b", (50, 51)), 5.0)


def test_a_grant_that_the_ledger_does_not_know_closes_the_zone():
    ledger = Ledger(Site())
    ledger.hear(STATUS._replace(phase=Phase.COMMITTED, seen_grant=7, held_grant=7))
    assert not ledger.book(claim("b", (50, 51)), 0)
    ledger.hear(STATUS._replace(phase=Phase.CLEARED, seen_grant=7, held_grant=7))
    assert ledger.book(claim("b", (50, 51)), 0)
    assert ledger.latest("b")[0] == 8


@pytest.mark.parametrize(("scenario", "time"), [("test_track", 0.0), ("four_way", 28.0)])
def test_the_stored_ledger_refuses_what_the_running_one_would(scenario, time, tmp_path):
    runner = run_until(time, scenario)
    site, claims = runner.world.scenario.site, list(runner.coordinator.ledger.claims())
    write_state(tmp_path / "state.json", runner.stored)
    restored = Ledger(site, read_state(tmp_path / "state.json", site))
    assert sorted(claim.slot for claim in restored.claims()) == sorted(c.slot for c in claims)
    for first in claims:
        for second in claims:
            clash = first._replace(vehicle="newcomer")
            expected = runner.coordinator.ledger.obstacles(clash, time)
            assert (second.vehicle in restored.obstacles(clash, time)) == (
                second.vehicle in expected
            )
    assert site.routes or not restored.book(claims[0]._replace(vehicle="newcomer"), time)


def test_state_of_format_1_still_opens():
    state = read_state(STORED, load_scenario("four_way").site)
    assert state.last_number == 12
    assert state.bookings[11].passage.positions.tolist() == [-20.0, -19.0, -18.0]
    assert state.bookings[12].slot == (30.0, 60.0)
    assert state.blockers["truck"].body == Body(10.0, 2.5)


@pytest.mark.parametrize("text", ["", "{}", "[]", '{"format": 2}', STORED.read_text()])
def test_damaged_or_foreign_state_is_an_error_and_is_left_alone(text, tmp_path):
    path = tmp_path / "state.json"
    path.write_text(text)
    with pytest.raises(ScenarioError, match=r"state\.json: cannot read the coordinator's state"):
        read_state(path, Site())
    assert path.read_text() == text
