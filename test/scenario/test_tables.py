import pytest

from vehicle_coordination.scenario.loading import load_scenario
from vehicle_coordination.scenario.model import ScenarioError, Trace

LINK = "time,delay\n0.0,0.02\n0.5,0.25\n"
SCENARIO = """\
routes: [{id: "1,5", points: [[0, 0], [200, 0]], stop_line: 100}]
traffic: {arrivals: [{depart: 0, route: "1,5"}]}
radio: {trace: link.csv}
"""


@pytest.fixture
def load(tmp_path):
    def read(link, *overrides):
        (tmp_path / "link.csv").write_bytes(link if isinstance(link, bytes) else link.encode())
        (tmp_path / "case.yaml").write_text(SCENARIO)
        return load_scenario(tmp_path / "case.yaml", overrides)

    return read


@pytest.mark.parametrize(
    "saved",
    [
        LINK,
        LINK.replace(",", "\t").encode("utf-16"),
        "sep=;\r\ntime;delay\r\n0,0;0,02\r\n0,5;0,25\r\n;\r\n",
        'Drive 3\n\n"Delay", "Time",note\n"0,02",100,\n\n0.25,100.5,late\n',
        "# time (s),delay [ms]\n0,20\n0.5,250",
    ],
)
def test_a_trace_reads_the_same_however_it_was_saved(load, saved):
    assert load(saved).radio.trace == Trace((0, 0.5), ((0.02, 0.25),))


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ("0,1\n1,1\n", "link.csv: needs a header row with the columns time, delay"),
        (LINK + "0.4,1\n", "link.csv, line 4: time: goes back"),
        (LINK + "1,nan\n", "line 4: delay: expected a time as a finite number"),
        (LINK + "1\n", "line 4: delay: expected a time, found nothing"),
        (LINK + "1,0,3\n", "line 4: has 3 cells"),
        ("time,delay\n0,1\n", "radio.trace: a trace needs at least two rows"),
        (LINK + "#DIV/0!,1\n", "line 4: time: expected a time"),
        (LINK + '"1,200",1\n', "line 4: '1,200' can be read two ways"),
        ("time,delay,delay\n", "delay: is given twice"),
    ],
)
def test_bad_traces(load, saved, message):
    with pytest.raises(ScenarioError, match=message):
        load(saved)


def test_files_named_by_an_override_are_found_from_the_working_directory(
    load, tmp_path, monkeypatch
):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "link.csv").write_text("time,delay\n0,7\n1,7\n")
    monkeypatch.chdir(tmp_path / "here")
    assert load(LINK).radio.trace.columns == ((0.02, 0.25),)
    assert load(LINK, "radio.trace=link.csv").radio.trace.columns == ((7, 7),)
    with pytest.raises(ScenarioError, match=r"radio.trace: gone.csv: cannot be read"):
        load(LINK, "radio.trace=gone.csv")


def test_arrivals_from_a_table(load, tmp_path):
    table = tmp_path / "arrivals.csv"
    table.write_text("id;depart;route;speed (km/h);remarks\n007;1,5;1,5;36;red\n;4;1,5;\n")
    first, second = load(LINK, f"traffic.arrivals={table}").vehicles
    assert (first.id, first.depart, first.route, first.speed) == ("007", 1.5, "1,5", 10)
    assert (second.id, second.speed) == ("arrival2", second.desired_speed)
    table.write_text("depart;route;sped\n1;1,5;3\n")
    with pytest.raises(ScenarioError, match=r"arrivals.csv, line 2: sped: .* 'speed'"):
        load(LINK, f"traffic.arrivals={table}")
