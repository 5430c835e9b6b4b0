"""An order rule of your own, beside ours on the same traffic."""

import vehicle_coordination as vc

JUNCTION = {
    "duration": "20 s",
    "routes": [
        {"id": "main", "points": [[-100, 0], [40, 0]], "stop_line": 95},
        {"id": "side", "points": [[0, -100], [0, 40]], "stop_line": 95},
    ],
    "traffic": {
        "flows": [{"route": "main", "rate": "900 /h"}, {"route": "side", "rate": "900 /h"}]
    },
}


def main_road_first(vehicles: list[vc.Approach]) -> list[vc.Approach]:
    """The main road goes ahead of the side road, unless it comes over 3 s later."""
    return sorted(vehicles, key=lambda each: each.arrival - 3.0 * (each.route == "main"))


for row in vc.campaign(JUNCTION, seeds=[1], vary={"order": ["best", main_road_first]}):
    print(f"{row['order']}: {row['mean_delay']:.2f} s of delay, {row['conflicts']} conflicts")
