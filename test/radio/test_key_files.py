"""`coordination keys`, and the parameters that use its files."""

import json
import stat

import pytest

from vehicle_coordination import ScenarioError, load_scenario
from vehicle_coordination.cli.main import main
from vehicle_coordination.radio.key_files import read_roadside_keys, read_vehicle_keys
from vehicle_coordination.ros.settings import TRANSPORT, read_settings
from vehicle_coordination.ros.udp_config import read_udp_config


@pytest.fixture
def folder(tmp_path, capfd):
    assert main(["keys", str(tmp_path / "keys"), "car1,", "../車 2"]) == 0
    capfd.readouterr()
    return tmp_path / "keys"


def config(folder, vehicle="car1", **given):
    usual = {"transport": "udp", "udp_listen": "127.0.0.1:47000", "udp_send": "127.0.0.1:47001"}
    values = read_settings(TRANSPORT, usual | {"keys": folder / "vehicle_car1.key"} | given)
    return read_udp_config(
        values | {"vehicles": ("car1",)}, load_scenario("four_way").site, vehicle
    )


def test_a_vehicle_is_added_and_no_key_replaced(folder, capfd):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["keys", str(folder), "car3", "../車 2", "--json"]) == 0
    said = json.loads(capfd.readouterr().out)
    assert {path: path.read_bytes() for path in before} == before
    assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}
    site = read_roadside_keys(folder / "roadside.key")
    assert list(said["vehicles"]) == ["car3", "../車 2"]
    for vehicle, file in said["vehicles"].items():
        assert (folder / file).parent == folder
        assert read_vehicle_keys(folder / file, vehicle) == site.of(vehicle)
        assert site.secret.hex() not in (folder / file).read_text()


def test_no_two_sites_have_the_same_keys(folder):
    assert main(["keys", str(folder / "other"), "car1"]) == 0
    one, other = (read_roadside_keys(each / "roadside.key") for each in (folder, folder / "other"))
    assert one != other


def test_a_lost_roadside_key_is_not_made_anew(folder, capfd):
    (folder / "roadside.key").unlink()
    assert main(["keys", str(folder), "car1"]) == 2
    assert "roadside.key: is missing, and a new one would not match" in capfd.readouterr().err


def test_format_1_opens_however_it_was_saved(tmp_path):
    keys = {"format": 1, "vehicle": "a", "secret": "AB" * 32, "roadside_public": "cd" * 32}
    text = json.dumps(keys, indent=1).replace("\n", "\r\n")
    (tmp_path / "a.key").write_text(text, encoding="utf-16")
    assert read_vehicle_keys(tmp_path / "a.key", "a").secret == b"\xab" * 32


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("}", "", "is not a whole key file"),
        ('"format": 1', '"format": 2', "format: is 2, and this version reads 1"),
        ('"car1"', '"car2"', "vehicle: is 'car2', but this is 'car1'"),
        ('"secret": "', '"secret": "0', "secret: must be 64 hexadecimal digits"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(folder, old, new, said):
    path = folder / "vehicle_car1.key"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ScenarioError, match=f"vehicle_car1.key: {said}"):
        config(folder)


def test_each_side_refuses_the_others_file(folder):
    with pytest.raises(ScenarioError, match="can forge every frame"):
        config(folder, keys=folder / "roadside.key")
    with pytest.raises(ScenarioError, match="is a vehicle's; the coordinator needs"):
        config(folder, None)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"transport": "tcp"}, "transport: must be dds or udp"),
        ({"transport": "dds"}, "udp_listen: has no effect over DDS"),
        ({"keys": ""}, "keys: is needed with transport:=udp"),
        ({"udp_listen": "47000"}, "udp_listen: must be HOST:PORT"),
        ({"udp_send": "127.0.0.1:1, 127.0.0.1:70000"}, "udp_send: must be HOST:PORT"),
        ({"udp_send": "[::1]:47000"}, "udp_send: cannot use the host"),
        ({"vehicle": "x" * 41}, "a frame has room for names of 40 bytes"),
    ],
)
def test_a_bad_parameter_is_named(folder, given, said):
    with pytest.raises(ScenarioError, match=said):
        config(folder, **given)


def test_addresses_as_people_type_them(folder):
    typed = config(folder, transport="UDP", udp_send="['127.0.0.1:1', udp://127.0.0.2: 2]")
    assert typed.send_to == (("127.0.0.1", 1), ("127.0.0.2", 2))
