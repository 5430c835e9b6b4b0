"""The deployed nodes on cars that are less obliging than the paper's, with no coordinator."""

import pytest

from ros.harness import wait_until
from ros.track import SITE, ZONE, Vehicle
from vehicle_coordination.ros import topics


def test_with_no_slot_cars_stop_and_stay_on_a_downhill_and_with_soft_late_brakes(
    processes, endpoint, tmp_path
):
    stated = "actuator_lag: 0.3 s\n  actuator_strength: 0.8"
    (site := tmp_path / "site.yaml").write_text(
        SITE.read_text().replace("actuator_lag: 0.1 s", stated)
    )
    downhill = Vehicle(processes, "car1", -45.0, plant=(-0.08, 1.0, 0.0))
    soft = Vehicle(processes, "car2", -45.0, site=site, plant=(0.0, 0.8, 0.25))
    bounds = {}

    def hear(report):
        values = {each.key: each.value for each in report.status[0].values}
        bounds.setdefault(report.status[0].hardware_id, set()).add(values.get("bounds", "ok"))

    endpoint.subscribe(topics.DIAGNOSTICS, hear)
    for car in (downhill, soft):
        car.computer.await_line("it is not enabled")
        car.enable()
    for car in (downhill, soft):
        wait_until(
            lambda car=car: car.rests(2.0) or car.truth()[1][-1] > 0, "rest", endpoint.spin_once
        )
        _, position, speed = car.truth()
        assert speed.max() > 6.0
        assert position[-1] == pytest.approx(ZONE[0] - 4.0, abs=3.0)
    assert "safety.grade is broken" in downhill.computer.output
    assert any(each.startswith("safety.grade is broken") for each in bounds["car1"])
    assert "safety.actuator_strength is broken" not in soft.computer.output
