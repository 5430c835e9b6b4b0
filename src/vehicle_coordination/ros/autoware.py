"""Where a site's bounds do not suit Autoware's defaults, as autoware_launch has them."""

from vehicle_coordination.vehicle.setup import VehicleSetup

_GATE_JERK = 5.0
"""m/s^3: vehicle_cmd_gate's `lon_jerk_lim_for_lon_acc`, up to 20 m/s."""
_RESPONSE, _BRAKING, _OFFSET = 1.0, 3.0, 1.0
"""Of autonomous_emergency_braking: `t_response`, `a_ego_min` and `longitudinal_offset_margin`."""


def autoware_warnings(setup: VehicleSetup) -> list[str]:
    site, (low, high), warnings = setup.site, setup.vehicle.acceleration_limits, []
    # A ramp loses as much speed as a step that is late by half its length.
    if site.safety.actuator_lag < (lag := 0.5 * (high - low) / _GATE_JERK):
        warnings.append(
            f"safety.actuator_lag: Autoware's command gate adds {lag:.2f} s with its default jerk "
            f"limit, and the site states {site.safety.actuator_lag:g} s in all; raise one of them"
        )
    speed = site.top_speed(setup.vehicle)
    if site.time_gap < (gap := _RESPONSE + speed / (2.0 * _BRAKING) + _OFFSET / speed):
        warnings.append(
            f"time_gap: Autoware's emergency braking, by its defaults, may stop this vehicle for "
            f"cross traffic up to {gap:.1f} s ahead, and the site states {site.time_gap:g} s; "
            "raise that, or switch the braking off"
        )
    return warnings
