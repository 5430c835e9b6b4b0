"""Where the compiled kernels are kept. A file in a directory's place stops even root."""

import math
import os
import random
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numba
import pytest
from numba.core.event import install_recorder

from vehicle_coordination.numerics import compiling
from vehicle_coordination.numerics.source_digest import source_digest
from vehicle_coordination.vehicle.solvers.factory import warm_up


@pytest.fixture
def read_only_install(tmp_path, monkeypatch):
    for name in ("__pycache__", "no_home"):
        (tmp_path / name).touch()
    monkeypatch.setattr(compiling, "_PACKAGE", tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "no_home"))
    return tmp_path


def test_a_read_only_install_caches_in_the_home(read_only_install, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(read_only_install / "home"))
    assert Path(compiling._find_cache()).parent == read_only_install / "home" / "coordination"


def test_without_a_home_only_a_private_temporary_directory_is_trusted(read_only_install):
    private = read_only_install / f"coordination-{os.getuid()}"
    assert Path(compiling._find_cache()).parent == private
    private.chmod(0o777)
    assert compiling._find_cache() == ""


KERNEL = """
class Pair(NamedTuple):
    a: float
    b: float
LIMIT, UNUSED = 1.0, 5.0
@compiling.inner
def helper(x):
    "Twice as much."
    return 2.0 * min(x, LIMIT)
def kernel(x):
    return helper(Pair(x, 0.0).a) + module.SHIFT
"""


def digest_of(source, shift=0.0):
    module = ModuleType("vehicle_coordination.constants")
    module.SHIFT = shift
    scope = {"NamedTuple": NamedTuple, "compiling": compiling, "module": module}
    exec(source, scope)
    return source_digest(scope["kernel"], {})


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("2.0 * min", "3.0 * min", True),
        ("2.0 * min", "2.0 + min", True),
        ("1.0, 5.0", "1.5, 5.0", True),
        ("a: float\n    b: float", "b: float\n    a: float", True),
        ("compiling.inner", "compiling.allocating", True),
        ("1.0, 5.0", "1.0, 6.0", False),
        ("Twice as much.", "Double.", False),
        ("def kernel", "\n# A comment.\ndef kernel", False),
    ],
)
def test_a_kernel_is_compiled_afresh_for_a_change_to_what_it_uses(old, new, matters):
    assert old in KERNEL
    assert (digest_of(KERNEL.replace(old, new)) != digest_of(KERNEL)) is matters


def test_a_constant_in_another_module_counts_too():
    assert digest_of(KERNEL, shift=1.0) != digest_of(KERNEL)


def test_a_second_process_compiles_nothing_and_imports_only_what_it_needs():
    warm_up("banded")
    program = """
import sys
from numba.core.event import install_recorder
from vehicle_coordination.vehicle.solvers.factory import warm_up
with install_recorder("numba:compile") as compilations:
    warm_up("banded")
print(len(compilations.buffer), *{"osqp", "highspy", "numba.np.arraymath"} & sys.modules.keys())
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    output = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert output.split() == ["0"]


def scale(x):
    return math.pi * x


def start():
    """Whether the kernel had to be compiled. Either way it must be right."""
    with install_recorder("numba:compile") as compilations:
        assert compiling.entry("(f8,)")(scale)(2.0) == math.tau
    return bool(compilations.buffer)


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """Every file that the cache holds for the kernel."""
    monkeypatch.setattr(compiling, "_CACHE", str(tmp_path))
    assert start()
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "lock"]
    assert files
    return files


DAMAGE = {
    "empty": lambda data: b"",
    "cut early": lambda data: data[:20],
    "cut in half": lambda data: data[: len(data) // 2],
    "last byte lost": lambda data: data[:-1],
    "zero-filled": lambda data: bytes(len(data)),
    "a block of zeros": lambda data: data[:512] + bytes(512) + data[1024:],
    "garbage": lambda data: random.Random(0).randbytes(len(data)),
    # This one unpickles, loads and runs.
    "other machine code": lambda data: data.replace(struct.pack("d", math.pi), bytes(8)),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_afresh_and_replaced(kept, damage):
    for file in kept:
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
        assert [start(), start()] == [True, False]


def test_what_another_numba_compiled_is_replaced(kept, monkeypatch):
    monkeypatch.setattr(numba, "__version__", "0.1")
    assert [start(), start()] == [True, False]


def test_a_file_that_cannot_be_replaced_costs_only_time(kept, caplog):
    for file in kept:
        file.unlink()
        file.mkdir()
    assert start()
    assert "Cannot keep a compiled solver" in caplog.text


def test_a_plain_solve_loads_only_the_kernels_that_it_needs():
    program = """
import sys
import vehicle_coordination as vc
vc.solve(vc.load_scenario("scenario_1"))
print(*(name.rpartition(".")[2] for name in sys.modules if name.startswith("vehicle_coord")))
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    output = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert {"active_set", "subproblem"} < (loaded := set(output.split()))
    assert not loaded & {"fallback", "lagged", "cost_to_go", "rollout", "separation", "branching"}
