"""Draws faults, aimed at the moments when a vehicle is granted a slot, commits, and leaves."""

from collections.abc import Sequence

from vehicle_coordination.numerics.kinematics import State
from vehicle_coordination.scenario.model import COORDINATOR, PROGRAM_FAULTS, FaultKind
from vehicle_coordination.simulator.random_junction.draws import Draws
from vehicle_coordination.simulator.random_junction.people import has_people
from vehicle_coordination.simulator.random_junction.roads import Document
from vehicle_coordination.vehicle.setup import VehicleSetup

_MOST_FAULTS = 6
_KINDS = (
    *[FaultKind.CRASH] * 3,
    *[FaultKind.BLACKOUT] * 2,
    FaultKind.GPS_OUTAGE,
    FaultKind.GPS_SHIFT,
    FaultKind.STALL,
)


def has_noisy_speeds(draws: Draws) -> bool:
    """Readings that are too poor to keep a speed limit by, or to do without timely fixes."""
    return draws.chance("noisy speeds", 0.12)


def draw_faults(draws: Draws, vehicles: Sequence[VehicleSetup]) -> list[Document]:
    faults: list[Document] = []
    vehicles = sorted(vehicles, key=lambda setup: setup.vehicle.depart or 0.0)
    one_lane = len({setup.vehicle.route for setup in vehicles}) == 1 and not has_people(draws)
    target = 0
    for name in (f"fault{number}" for number in range(_MOST_FAULTS)):
        # Mostly they strike together: the same vehicle again, or the one that comes next.
        step = draws.choice(f"{name}.target", (0, 1, 1, 1, 2, 3))
        target = (target + step) % len(vehicles)
        if draws.chance(name, 0.6):
            fault = _fault(draws, name, vehicles[target], one_lane)
            if fault["kind"] == FaultKind.GPS_OUTAGE and has_noisy_speeds(draws):
                continue
            # Two shifts would add up to more than the bound.
            if "size" not in fault or all("size" not in other for other in faults):
                faults.append(fault)
    return faults


def draw_breakdown(draws: Draws, setup: VehicleSetup) -> tuple[Document, Document] | None:
    """A vehicle like this one that stands in its exit when the run begins, and its fault."""
    assert setup.route is not None
    first = setup.zone[1] + setup.site.safety.position_bound + 0.5
    if first > setup.route.end - 1.0:
        return None
    position = round(first - 1.0 + draws.scale("broken.at", 1.0, setup.route.end - first), 2)
    vehicle = {"id": "broken", "route": setup.vehicle.route, "position": position, "speed": 0}
    duration = draws.between("broken.for", 10.0, 70.0)
    return vehicle, {"kind": "stall", "target": "broken", "time": 0, "duration": duration}


def _fault(draws: Draws, name: str, setup: VehicleSetup, one_lane: bool) -> Document:
    vehicle, (entry, exit_) = setup.vehicle, draws.choice(f"{name}.zone", setup.zones)
    assert setup.route is not None
    kind = draws.choice(f"{name}.kind", _KINDS + (FaultKind.STALL,) * 2 * one_lane)
    moment = draws.choice(f"{name}.moment", ("commit", "commit", "leave", "leave", "grant"))
    top, horizon = setup.profile.top, setup.horizon * setup.site.sampling_time
    if kind is FaultKind.STALL and not (one_lane and moment != "grant"):
        # With cross traffic only where it still stops short: see what docs/safety.md leaves out.
        safety = setup.site.safety
        engine = vehicle.acceleration_limits[1] / safety.actuator_strength + safety.gravity
        stopping = setup.brakes.reach(State(0.0, top + 0.5, engine), engine)
        latest = setup.zone[0] - stopping - 3.0
        position = draws.between(f"{name}.at", latest, min(setup.route.start, latest))
    elif moment == "commit":
        # Near the line it may be at any speed.
        speed = setup.profile.at(entry) * draws.between(f"{name}.at", 1.2, 0.0)
        position = entry - setup.margin - setup.brakes.reach(State(0.0, speed), 0.0)
    elif moment == "leave":
        position = draws.between(f"{name}.at", entry, exit_ + 10.0)
    else:
        position = max(setup.zone[0] - horizon * top, setup.route.start)
        position += top * draws.between(f"{name}.at", 0.0, 1.0)
    fault: Document = {"kind": kind.value, "target": vehicle.id, "position": round(position, 2)}
    is_late = position > setup.zones[-1][0]
    if kind in PROGRAM_FAULTS and draws.chance(f"{name}.roadside", 0.3):
        time = (vehicle.depart or 0.0) + max(position - setup.route.start, 0.0) / top
        fault = {"kind": kind.value, "time": round(time, 2)}
        if not draws.chance(f"{name}.everyone", 0.3):
            fault["target"] = COORDINATOR
    elif kind in PROGRAM_FAULTS and is_late and draws.chance(f"{name}.for good", 0.3):
        # Before a zone it would rightly wait for ever, and hold up its lane.
        return fault
    if kind is FaultKind.GPS_SHIFT:
        side = draws.choice(f"{name}.side", (1, -1))
        bias = side * draws.up_to(f"{name}.size", setup.site.safety.position_bias)
        fault["size"] = round(bias - vehicle.gps.bias, 3)
    shortest = draws.choice(f"{name}.long", (0.2, 5.0))
    return fault | {"duration": draws.scale(f"{name}.for", shortest, 30.0)}
