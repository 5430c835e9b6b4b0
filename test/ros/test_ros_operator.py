"""The operator tells the running coordinator that a silent vehicle has gone."""

import json
import shutil
from io import BytesIO
from pathlib import Path

from common import TESTS
from mcap.records import Message
from mcap.stream_reader import StreamReader

from ros.harness import ROOT, RUN, wait_until


def test_declaring_a_vehicle_gone_is_stored_logged_and_recorded(processes, tmp_path):
    state = shutil.copy(TESTS / "stored" / "coordinator_state_1.json", tmp_path)
    site = ROOT / "config" / "scenarios" / "four_way.yaml"
    arguments = f"site:={site}", "vehicles:=car, truck", f"state_file:={state}", "record:=kept"
    roadside = processes.start("roadside", *RUN, "coordinator", *arguments)
    roadside.await_line("serves car, truck")

    typo = processes.start("typo", *RUN, "declare_gone", "vehicle:=lorry")
    assert typo.finish() == 2
    assert "'lorry' holds nothing up; on record are: car, truck" in typo.output

    assert processes.start("gone", *RUN, "declare_gone", "vehicle:=truck").finish() == 0
    stored = json.loads(Path(state).read_text())
    assert [booking["vehicle"] for booking in stored["bookings"]] == ["car"]
    assert stored["blockers"] == []
    said = "takes truck as gone, on the operator's word"
    roadside.await_line(said)

    def recorded():
        records = StreamReader(BytesIO(path.read_bytes())).records
        return any(isinstance(each, Message) and said.encode() in each.data for each in records)

    (path,) = wait_until(lambda: list(tmp_path.glob("kept/*.mcap")), "the recorder")
    wait_until(recorded, "the event to be recorded")
