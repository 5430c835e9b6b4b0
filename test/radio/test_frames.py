"""Messages to bytes and back: what is kept, which way the rest is rounded, and bad bytes."""

import hashlib
from contextlib import suppress
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from radio.samples import (
    DOWNLINK,
    GRANT,
    HEADER,
    NOW,
    QUERY,
    SITE,
    STATUS,
    STRANDED,
    UPLINK,
    body_of,
    road_user,
    sent,
    to,
)

from vehicle_coordination import load_scenario
from vehicle_coordination.numerics.spline import Spline
from vehicle_coordination.protocol.messages import Traffic
from vehicle_coordination.protocol.validity import is_sound
from vehicle_coordination.radio.fields import FrameError
from vehicle_coordination.radio.frames import messages_of
from vehicle_coordination.radio.its_g5 import LARGEST_FRAME
from vehicle_coordination.radio.station import Station

BODIES = [body_of(each, sender="car1") for each in UPLINK] + list(map(body_of, DOWNLINK))


@pytest.mark.parametrize("message", [*UPLINK, *DOWNLINK[:5]], ids=lambda m: type(m).__name__)
def test_a_message_in_round_numbers_comes_through_unchanged(message):
    assert sent(message) == message


def test_format_1_stays_as_it_is():
    """Stations of different releases share a channel."""
    frames = [SITE.of("car1").sealed(body) for body in BODIES[: len(UPLINK)]]
    frames.append(SITE.sealed(body_of(*DOWNLINK)))
    assert hashlib.sha256(b"".join(frames)).hexdigest()[:16] == "82866af7a6cb016c"


@given(st.text(min_size=1), st.text(), st.floats(0.1, 30.0))
def test_any_id_route_and_size_come_through_exactly(vehicle, route, length):
    status = to(vehicle, STATUS, route=route, length=length)
    assert sent(status) == status


def test_a_long_reason_is_cut_between_letters():
    assert sent(STATUS._replace(reason="x" + "車" * 500)).reason == "x" + "車" * 99


@given(st.floats(-500, 500), st.floats(0, 60), st.floats(0, 100), st.floats(0.01, 30))
def test_a_status_and_a_slot_are_rounded_to_the_safe_side(position, speed, t_in, length):
    status = sent(STATUS._replace(position=position, speed=speed))
    assert -1e-12 <= position - status.position < 1.001e-3
    assert -1e-12 <= status.speed - speed < 1.001e-3
    slot = NOW + t_in, NOW + t_in + length
    first, last = sent(GRANT._replace(slot=slot)).slot
    # A quarter of a microsecond is all that a float holds of a date.
    assert -3e-7 < first - slot[0] < 2e-6
    assert -3e-7 < slot[1] - last < 2e-6


@pytest.mark.parametrize("seed", range(30))
def test_limits_are_never_laxer_and_always_fit_a_frame(seed):
    draw = np.random.default_rng(seed)
    size = round(10 ** draw.uniform(0, 4))
    speeds = np.abs(np.cumsum(draw.normal(0, 0.01 * 10 ** (seed % 3), size)))
    jumps = draw.uniform(0, 40, size) * (draw.random(size) < 0.01)
    limit = np.cumsum(0.1 * speeds + jumps) - 100
    query = QUERY._replace(ceiling=tuple(limit.tolist()), reach_limit=tuple((limit + 9).tolist()))
    arrived = sent(query)
    lowered = np.concatenate([limit - arrived.ceiling, limit + 9 - arrived.reach_limit])
    assert lowered.min() >= 0.0
    assert lowered.max() < 0.05 or size > 80
    assert len(SITE.sealed(body_of(query))) <= LARGEST_FRAME


def test_a_report_lets_no_further_leader_pass_for_a_planned_one():
    user = road_user("ahead")
    stranded, arrived = sent(Traffic(HEADER, (STRANDED, user))).ahead
    error = np.abs(np.subtract(arrived.positions, user.positions)).max()
    assert 0.0 < error <= user.margin - arrived.margin + 1e-12 < 0.11
    assert np.subtract(arrived.speeds, user.speeds).min() >= 0.0
    assert stranded.positions < STRANDED.positions and stranded.speeds < STRANDED.speeds


def test_a_road_user_is_described_once_for_all_who_have_it_ahead():
    traffic = Traffic(HEADER, tuple(road_user(f"v{k}") for k in range(5)))
    one, ten = body_of(traffic), body_of(*(to(f"car{k}", traffic) for k in range(10)))
    assert len(ten) < len(one) + 9 * 15
    assert {each.ahead for each in messages_of(ten)} == {sent(traffic).ahead}


def test_a_report_of_too_many_keeps_the_first():
    traffic = Traffic(HEADER, (STRANDED, *(road_user(f"v{k}") for k in range(100))))
    body = body_of(traffic, room=1000)
    names = [user.vehicle for user in messages_of(body)[0].ahead]
    assert 700 < len(body) <= 1000
    assert names == [user.vehicle for user in traffic.ahead[: len(names)]]


@pytest.mark.parametrize("most", [8, 150])
def test_a_spline_keeps_the_tolerance_that_it_states(most):
    times = np.arange(600) * 0.1
    values, slopes = 9 * times + 6 * np.sin(times), 0.9 + 0.6 * np.cos(times)
    spline, error = Spline.fitted(values, slopes, (0.005, 0.001), most)
    assert len(spline.knots) <= most
    assert np.abs(spline.sampled()[0] - values).max() <= error
    assert (error == 0.005) == (most == 150)


def test_another_format_is_named():
    with pytest.raises(FrameError, match="its format is 2, and this version reads 1"):
        Station(SITE, NOW).receive(b"\x02" + BODIES[0][1:], NOW)


def mutated(body, draw):
    data = bytearray(body)
    for _ in range(draw.choice((1, 1, 2, 5))):
        at = draw.randrange(len(data) + 1)
        noise = draw.choice(
            (draw.randbytes(draw.randrange(4)), b"\xff" * draw.randrange(12), b"\0")
        )
        data[at : at + draw.choice((0, 1, 1, len(noise), 2000))] = noise
    return bytes(data)


@pytest.mark.filterwarnings("error")
def test_the_decoder_refuses_or_reads_whatever_comes():
    """As from a station that has good keys and has gone wrong."""
    draw, site, read = Random(1), load_scenario("four_way").site, 0
    for _ in range(20_000):
        with suppress(FrameError):
            for message in messages_of(mutated(draw.choice(BODIES), draw)):
                read += is_sound(message, site)
    assert 1000 < read < 19_000


@given(st.binary(max_size=200), st.sampled_from(BODIES), st.integers(0, 30))
def test_a_station_takes_nothing_from_noise(noise, body, kept):
    for keys in (SITE, SITE.of("car1")):
        with suppress(FrameError):
            assert Station(keys, NOW).receive(body[:kept] + noise, NOW) == []
