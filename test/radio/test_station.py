"""What a station sends and when, and what it refuses."""

import math
from random import Random

import pytest
from radio.samples import DOWNLINK, GRANT, NOW, QUERY, SITE, STATUS, UPLINK, body_of, to

from vehicle_coordination.protocol.link import FRESH_FOR
from vehicle_coordination.protocol.messages import Grant, Phase, Query
from vehicle_coordination.radio import its_g5
from vehicle_coordination.radio.fields import FrameError
from vehicle_coordination.radio.frames import header_of, messages_of
from vehicle_coordination.radio.keys import RoadsideKeys
from vehicle_coordination.radio.station import Station

WAITING = GRANT._replace(number=0, slot=None, reason="it waits behind somebody " * 3)


def stations():
    return Station(SITE, NOW), Station(SITE.of("car1"), NOW)


def frame_of(station, message, now=NOW):
    station.send([message], now)
    return station.take_frame(now)


def drained(station, now, until=math.inf):
    while (now := max(now, station.due)) < until:
        yield now, station.take_frame(now)


def introduced(count):
    """A roadside that has heard so many vehicles, and lost none of their frames."""
    roadside = Station(SITE, NOW)
    for name in (f"car{k}" for k in range(count)):
        roadside.receive(frame_of(Station(SITE.of(name), NOW), to(name, STATUS)), NOW)
    return roadside


def test_one_frame_serves_many_and_each_takes_its_own():
    roadside = introduced(20)
    roadside.send([to(f"car{k}", GRANT, number=400 + k) for k in range(20)], NOW)
    frame = roadside.take_frame(NOW)
    for k in range(20):
        (grant,) = Station(SITE.of(f"car{k}"), NOW).receive(frame, NOW)
        assert grant.number == 400 + k


def test_under_congestion_grants_and_recalls_go_first_and_the_limits_hold():
    roadside = introduced(100)
    roadside.send([to(f"car{k}", WAITING) for k in range(98)], NOW)
    roadside.send([to(f"car{k}", QUERY) for k in range(98)], NOW)
    roadside.send([to("car98", GRANT), to("car99", WAITING, number=302)], NOW)
    times, frames = zip(*drained(roadside, NOW), strict=True)
    messages = [each for frame in frames for each in messages_of(frame[: -SITE.tag_size])]
    assert [each.header.vehicle for each in messages[:2]] == ["car98", "car99"]
    assert [type(each) for each in messages[2:]] == [Query] * 98 + [Grant] * 98
    assert max(map(len, frames)) <= 1398
    for begin, end, frame in zip(times, times[1:], frames, strict=False):
        assert end - begin >= max(0.025, its_g5.air_time(len(frame)) / 0.03) - 1e-6


def test_the_air_time_is_that_of_6_mbit_with_headers():
    assert its_g5.air_time(1398) == pytest.approx(8 * 1480 / 6e6 + 44e-6, abs=8e-6)


def test_what_has_not_changed_is_sent_only_as_a_heartbeat():
    car, times = stations()[1], []
    for k in range(11):
        phase = Phase.GRANTED if k >= 4 else Phase.WAITING
        if frame_of(car, STATUS._replace(position=k, phase=phase), NOW + 0.2 * k):
            times.append(k)
    assert times == [0, 3, 4, 7, 10]


def test_a_reply_is_repeated_only_if_its_query_is():
    roadside, car = introduced(40), stations()[1]
    car.receive(frame_of(roadside, QUERY), NOW)
    assert frame_of(car, UPLINK[1])
    assert frame_of(car, UPLINK[1], NOW + 0.1) is None
    car.receive(frame_of(roadside, QUERY, NOW + 0.2), NOW + 0.2)
    assert frame_of(car, UPLINK[1], NOW + 0.2)


@pytest.mark.parametrize(("loss", "copies"), [(0.0, 1), (0.15, 2), (0.35, 3)])
def test_news_gets_as_many_copies_as_the_measured_loss_calls_for(loss, copies):
    (roadside, car), draw = stations(), Random(0)
    for k in range(600):
        frame = frame_of(car, STATUS._replace(seen_grant=k % 2), now := NOW + k)
        if draw.random() >= loss:
            roadside.receive(frame, now)
    roadside.send([GRANT], now)
    frames = [frame for _, frame in drained(roadside, now)]
    assert len(frames) == header_of(frames[0]).copies == copies


def test_a_message_that_cannot_be_written_holds_no_other_up():
    roadside = Station(SITE, NOW)
    roadside.send([to("car2", GRANT, clock_lead=math.nan), GRANT], NOW)
    (grant,) = stations()[1].receive(roadside.take_frame(NOW), NOW)
    assert grant.header.vehicle == "car1"


@pytest.mark.parametrize("from_roadside", [True, False])
def test_no_bit_can_be_altered(from_roadside):
    sender, _ = stations()[:: 1 if from_roadside else -1]
    frame = frame_of(sender, GRANT if from_roadside else STATUS)
    receiver = stations()[from_roadside]
    for bit in range(8 * len(frame)):
        altered = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        try:
            assert receiver.receive(altered, NOW) == []
        except FrameError as error:
            assert str(error)
    assert len(receiver.receive(frame, NOW)) == 1


def test_a_cars_key_forges_neither_a_grant_nor_another_cars_word():
    roadside, car = stations()
    thief = SITE.of("car2")
    for keys in (thief, RoadsideKeys(thief.secret), RoadsideKeys(thief.roadside)):
        with pytest.raises(FrameError, match="not made with this site's keys"):
            car.receive(keys.sealed(body_of(*DOWNLINK)), NOW)
    with pytest.raises(FrameError, match="not made with this site's keys"):
        roadside.receive(thief.sealed(body_of(STATUS, sender="car1")), NOW)
    # In a frame of its own, whatever it says is taken as said of itself.
    (status,) = roadside.receive(thief.sealed(body_of(STATUS, sender="car2")), NOW)
    assert status.header.vehicle == "car2"
    with pytest.raises(FrameError, match="no vehicle sends"):
        roadside.receive(SITE.of("car3").sealed(body_of(GRANT, sender="car3")), NOW)


def test_a_frame_counts_once_even_if_overtaken_and_after_a_restart_not_at_all():
    roadside, car = stations()
    first, second = (frame_of(car, STATUS._replace(seen_grant=k), NOW + k) for k in (0, 1))
    heard = [len(roadside.receive(frame, NOW + 1)) for frame in (second, first, second, first)]
    assert heard == [1, 1, 0, 0]
    assert Station(SITE, NOW + 2).receive(second, NOW + 3) == []


def test_a_sender_is_forgotten_only_once_its_frames_are_stale():
    roadside, car = stations()
    frame = frame_of(car, STATUS, NOW + FRESH_FOR)
    assert roadside.receive(frame, NOW)
    other = Station(SITE.of("car2"), NOW)
    for k in range(1, 100):
        roadside.receive(frame_of(other, to("car2", STATUS), NOW + k), NOW + k)
        if k <= 2 * FRESH_FOR:
            assert roadside.receive(frame, NOW + k) == []
    assert list(roadside._senders) == ["car2"]
    with pytest.raises(FrameError, match="its stamp is -70 s off"):
        roadside.receive(frame, NOW + 100)
