"""What no run of release 1 can show: a launch with the arguments that release 2 added."""

# ruff: noqa: E402, F811 (it skips before importing ROS 2, and imports its fixtures)

import shutil
from pathlib import Path

import pytest
from release_1.pinned import read_json
from release_2.pinned import SITE, STATE

from ros.conftest import domain, processes  # noqa: F401
from ros.harness import require_ros, wait_until

require_ros()

from release_1.onlooker import executable, launch, onlooker  # noqa: F401
from visualization_msgs.msg import MarkerArray

pytestmark = pytest.mark.xdist_group("ros")


def test_a_coordinator_in_a_namespace_takes_up_its_stored_state(processes, onlooker, tmp_path):
    state = Path(shutil.copy(STATE, tmp_path))
    (tmp_path / "track.yaml").write_text(
        f"/**: {{ros__parameters: {{site: '{SITE}', map_frame: track}}}}\n"
        f"coordinator: {{ros__parameters: {{vehicles: [car1, car2], state_file: {state.name}}}}}\n"
    )
    markers = onlooker.listen(MarkerArray, "/a/markers")
    remap = "plans:=/own/plans, coordinator/declare_gone:=/gone"
    given = {"namespace": "a", "params_file": "track.yaml", "remap": remap}
    processes.start("coordinator", *launch("coordinator", **given))
    onlooker.assert_topics("/a/coordinator", {"/a/car1/grant", "/own/plans"}, {"/a/car2/status"})
    wait_until(lambda: markers, "markers", onlooker.spin)
    assert {each.header.frame_id for each in markers[0].markers if each.ns == "roads"} == {"track"}

    command = *executable("declare_gone", vehicle="car1"), "-r", "coordinator/declare_gone:=/gone"
    assert processes.start("operator", *command).finish() == 0
    today, then = read_json(state), read_json(STATE)
    assert today["last_number"] >= then["last_number"]
    assert {each["vehicle"] for each in today["bookings"] + today["blockers"]} == {"car2"}
