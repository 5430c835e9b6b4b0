"""Compares today's values with those of release 1, which may gain keys but not lose any.

The files in stored/ are as release 1 read or wrote them. Add to them, but never renew them.
"""

import csv
import io
import json
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest

from vehicle_coordination.cli.main import main

STORED = Path(__file__).with_name("stored")
PAIR = STORED / "scenarios" / "pair.yaml"
CROSSING = STORED / "scenarios" / "crossing.yaml"
TRUTH_COLUMNS = "time,vehicle,position,speed,acceleration,x,y,heading,length,width"


def coordination(*words):
    """The exit status, and the one JSON object on standard output."""
    with redirect_stdout(io.StringIO()) as out:
        status = main([*map(str, words), "--json"])
    return status, json.loads(out.getvalue())


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_truth(path):
    with path.open(encoding="utf-8", newline="") as file:
        return [
            {key: cell if key == "vehicle" else float(cell) for key, cell in row.items()}
            for row in csv.DictReader(file)
        ]


def assert_holds(today, then, where="", tolerance=1e-9):
    """Every value of `then` is in `today`, whose parts may be keys or attributes."""
    if isinstance(then, dict):
        for key, value in then.items():
            part = today[key] if isinstance(today, Mapping) else getattr(today, key)
            assert_holds(part, value, f"{where}.{key}", tolerance)
    elif isinstance(then, list):
        assert isinstance(today, list | tuple | np.ndarray), f"{where} is no sequence: {today!r}"
        assert len(today) == len(then), f"{where} has {len(today)} entries, not {len(then)}"
        for index, pair in enumerate(zip(today, then, strict=True)):
            assert_holds(*pair, f"{where}[{index}]", tolerance)
    else:
        wanted = pytest.approx(then, rel=0, abs=tolerance) if isinstance(then, float) else then
        assert today == wanted, f"{where} is {today!r}, not {then!r}"


def assert_same_types(today, then, where=""):
    """Every key of the JSON value `then` is in `today`, with the same type."""
    if then is None:
        return  # A figure that did not exist may come to.
    kinds = (float, int) if type(then) is float else (type(then),)
    assert type(today) in kinds, f"{where} is {today!r}, where it was {then!r}"
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in today, f"{where}.{key} is gone"
            assert_same_types(today[key], value, f"{where}.{key}")
    elif isinstance(then, list) and then:
        assert today, f"{where} is empty"
        for entry in today:
            assert_same_types(entry, then[0], f"{where}[]")
