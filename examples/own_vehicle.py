"""An electric car that minimises its energy, among ordinary cars on `four_way`. Needs CasADi."""

import casadi as ca
import numpy as np

import vehicle_coordination as vc

MASS, ROLLING, DRAG = 1800.0, 0.01 * 9.81, 0.35  # kg, m/s^2, and N at 1 m/s
BASE_LOAD = 500.0  # W
MOTOR_LOSS = 8e-4  # W at 1 N. It grows with the square of the force, when recuperating too.
IMPATIENCE = 40.0  # W at 1 m/s below the desired speed. Without it, the car would crawl.
COST_A_JOULE = 0.01  # So that a delay costs it about as much as an ordinary car.

INTERVALS = 24, 6, 12  # Before the zone, in it, and after it.
RUN_OUT = 80.0  # Metres after the zone that the cost covers.


def battery_power(speed, acceleration):
    force = MASS * (acceleration + ROLLING) + DRAG * speed**2
    return force * speed + MOTOR_LOSS * force**2 + BASE_LOAD


class ElectricCar:
    """Its variables are the speeds at fixed positions, so a speed limit is a simple bound."""

    def __init__(self):
        count = sum(INTERVALS)
        speeds, lengths, desired = ca.SX.sym("v", count + 1), ca.SX.sym("s", count), ca.SX.sym("d")
        means = (speeds[1:] + speeds[:-1]) / 2
        seconds = lengths / means
        accelerations = (speeds[1:] - speeds[:-1]) / seconds
        power = battery_power(means, accelerations) + IMPATIENCE * (means - desired) ** 2
        # Kinetic energy that is left at the end has not been used.
        energy = ca.dot(power, seconds) - MASS * speeds[-1] ** 2 / 2
        t_in, t_out = (ca.sum1(seconds[:end]) for end in np.cumsum(INTERVALS)[:2])
        program = {
            "x": speeds,
            "p": ca.vertcat(lengths, desired),
            "f": COST_A_JOULE * energy,
            "g": ca.vertcat(t_in, t_out, accelerations),
        }
        quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 200}}
        self._solver = ca.nlpsol("car", "ipopt", program, quiet)

    def evaluate(self, problem: vc.VehicleProblem, t_in, t_out) -> vc.SlotCost | None:
        edges = problem.position, *problem.zone, problem.zone[1] + RUN_OUT
        lengths = np.repeat(np.diff(edges) / INTERVALS, INTERVALS)
        positions = problem.position + np.append(0.0, lengths.cumsum())
        brake, engine = problem.acceleration_limits
        # A car that comes too fast cannot slow down at once.
        slowest = np.sqrt(np.maximum(problem.speed**2 + brake * (positions - positions[0]), 0.0))
        fastest = np.maximum(problem.speed_limit(positions), slowest)
        guess = np.minimum(problem.desired_speed, fastest)
        if t_in:
            guess[: INTERVALS[0] + 1] = (problem.zone[0] - problem.position) / t_in
        found = self._solver(
            x0=guess,
            p=[*lengths, problem.desired_speed],
            lbx=[problem.speed, *[0.01] * len(lengths)],
            ubx=[problem.speed, *fastest[1:]],
            lbg=[t_in or 0.0, t_out or 0.0, *[brake] * len(lengths)],
            ubg=[t_in or np.inf, t_out or np.inf, *[engine] * len(lengths)],
        )
        if not self._solver.stats()["success"]:
            return None
        speeds, multipliers = found["x"].full().ravel(), found["lam_g"].full().ravel()
        times = np.append(0.0, np.cumsum(2 * lengths / (speeds[1:] + speeds[:-1])))
        samples = np.interp(np.arange(0.0, times[-1], problem.sampling_time), times, speeds)
        # The gradient is optional, but here it comes for nothing.
        return vc.SlotCost(float(found["f"]), samples, gradient=-multipliers[:2])


def energy_used(track: vc.Track) -> float:
    """In Wh, by the true motion."""
    power = battery_power(track.speed, track.acceleration)
    kinetic = MASS * (track.speed[-1] ** 2 - track.speed[0] ** 2) / 2
    return (np.trapezoid(power, track.time) - kinetic) / 3600


def drive(model: vc.VehicleModel | None) -> float:
    routes = "west_south", "south_north", "east_south"
    own = {"model": model} if model else {}
    cars = [{"id": f"ev{k}", "route": to, "depart": 3 + 4 * k} | own for k, to in enumerate(routes)]
    run = vc.simulate(vc.load_scenario("four_way", {"duration": 15, "traffic.arrivals": cars}), 1)
    tracks = [track for track in run.tracks if track.id.startswith("ev")]
    energy, delay = sum(map(energy_used, tracks)), np.mean([track.delay for track in tracks])
    print(
        f"{'Its own' if model else 'The built-in'} model: {energy:.1f} Wh and {delay:.1f} s of "
        f"delay, among {len(run.tracks)} cars with {len(run.verdict.conflicts)} conflicts"
    )
    return energy


if __name__ == "__main__":
    before, after = drive(None), drive(ElectricCar())
    print(f"The three electric cars save {before - after:.1f} Wh, or {1 - after / before:.0%}")
