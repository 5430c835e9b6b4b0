"""The edge between knots and the samples that the topics of releases 1 and 2 carry."""

import numpy as np
import pytest

from vehicle_coordination import load_scenario
from vehicle_coordination.protocol import released
from vehicle_coordination.protocol.messages import Forecast, Offer
from vehicle_coordination.protocol.motion import FRONT, REACH, ROWS, STOP
from vehicle_coordination.simulator.runner import Runner
from vehicle_coordination.simulator.world import World

SCENARIO = load_scenario("four_way", ["duration=12"])
SITE = SCENARIO.site


@pytest.fixture(scope="module")
def replies():
    world, heard = World(SCENARIO, 1), {Offer: [], Forecast: []}
    send = world.send
    world.send = lambda message, now: (
        heard.get(type(message), []).append(message),
        send(message, now),
    )
    runner = Runner(world)
    while not world.finished:
        runner.step()
    assert all(heard.values())
    return heard


def test_an_offer_comes_back_as_the_same_passage(replies):
    for offer in replies[Offer]:
        back = released.from_released(released.as_released(offer, SITE), SITE)
        assert back._replace(passage=offer.passage) == offer
        assert back.passage.sampled()[0] == pytest.approx(offer.passage.sampled()[0], abs=1e-8)


def test_a_forecast_comes_back_with_the_same_curves(replies):
    for forecast in replies[Forecast]:
        sampled = released.as_released(forecast, SITE)
        again = released.as_released(released.from_released(sampled, SITE), SITE)
        assert again.evaluations == forecast.evaluations
        for pair in zip(sampled.motions, again.motions, strict=True):
            one, other = (np.reshape(each.curves, (ROWS - FRONT, -1)) for each in pair)
            assert one[: REACH - FRONT] == pytest.approx(other[: REACH - FRONT], abs=1e-8)
            assert one[STOP - FRONT] == pytest.approx(other[STOP - FRONT], abs=1e-6)
            assert one[REACH - FRONT] == pytest.approx(other[REACH - FRONT], abs=0.5)


@pytest.mark.parametrize("positions", [(1.0,), (0.0, np.nan), (0.0, 1e300)])
def test_samples_that_no_vehicle_would_send_are_refused(replies, positions):
    answer = released.as_released(replies[Offer][0], SITE)._replace(positions=positions)
    with pytest.raises(ValueError, match="its samples"):
        released.from_released(answer, SITE)
