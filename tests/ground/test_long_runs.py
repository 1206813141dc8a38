"""A long run leaves memory for a file, and that changes none of its results."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from flightground.base.scientific import scientific
from flightground.base.units import ANGLE_RAD
from flightground.cases.load import load_case
from flightground.flight import job
from flightground.formats import long_table, oem_writer, table_writer, tables, track
from flightground.formats.dates import DAY_NS, format_date
from flightground.formats.oem_writer import OemStyle
from flightground.formats.table_writer import write_table
from flightground.formats.tables import TIME, Column, read_table
from flightground.formats.times import Instants
from flightground.missions.cruise import pilot
from flightpil.base import spool
from flightpil.base.errors import BadInput
from flightpil.base.spool import Spool, Spooled, by_blocks, spooled
from flightpil.records.navigator import built_in_navigators
from support.flights import HOST_C, quick_scenario, thorough
from support.sources import ROOT


def make_everything_long(monkeypatch):
    monkeypatch.setattr(spool, "BLOCK_BYTES", 96)
    monkeypatch.setattr(table_writer, "_CELLS_AT_ONCE", 70)
    monkeypatch.setattr(pilot, "_SIGHTINGS_AT_ONCE", 3)
    for module in (track, oem_writer):
        monkeypatch.setattr(module, "_ROWS_AT_ONCE", 7)


def results(case, folder):
    job.run_case(load_case(*case), HOST_C, folder, OemStyle())
    files = {path.name: path.read_text() for path in folder.glob("*.csv")}
    files |= {
        path.name: path.read_text().partition("ORIGINATOR")[2] for path in folder.glob("*.oem")
    }
    return files | json.loads((folder / "summary.json").read_text())


CASES = {name: (str(quick_scenario(name)), []) for name in built_in_navigators()}
CASES["a user's"] = str(ROOT / "examples/attitude"), []
CASES["a failure"] = CASES["cruise"][0], ["true_angle_bias_arcsec=500", "faults=outlier=3,kill=5"]


@pytest.mark.parametrize(
    "name", [thorough(each) if each in ("rendezvous", "stars") else each for each in CASES]
)
def test_a_spooled_run_writes_the_same_files(name, tmp_path, monkeypatch):
    # Drawing is slow, and only the pictures' own bytes are left out of the comparison.
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
    usual = results(CASES[name], tmp_path / "usual")
    make_everything_long(monkeypatch)
    assert isinstance(job.fly(load_case(*CASES[name]), HOST_C).log.outputs, Spooled)
    assert results(CASES[name], tmp_path / "long") == usual
    assert len(usual["estimates.csv"]) > 200


def test_a_spooled_array_is_indexed_as_any_other(monkeypatch):
    make_everything_long(monkeypatch)
    random = np.random.default_rng(0)
    plain = np.zeros(200, [("a", "f8"), ("b", "i4", (3, 2)), ("c", [("d", "u1")])])
    plain["a"], plain["b"], plain["c"]["d"] = (
        random.random(200),
        random.integers(99, size=(200, 3, 2)),
        range(200),
    )
    long, mask, order = spooled(plain), plain["a"] > 0.5, random.permutation(200)
    assert isinstance(long, Spooled) and type(long["a"]) is np.ndarray
    for key in (
        5,
        -1,
        slice(3, 90),
        slice(None, None, -7),
        mask,
        mask & False,
        order,
        order - 200,
        order[:0],
        [4, 2],
    ):
        assert long[key].tobytes() == plain[key].tobytes()
    for key in (
        (order, 1),
        (mask, slice(1, 3), 0),
        (order[:3], np.arange(3)),
        plain["b"][..., 0] > 9,
        (..., 1),
    ):
        assert np.array_equal(long["b"][key], plain["b"][key])
    assert type(long["b"] + 1) is np.ndarray and long["b"].max() == plain["b"].max()
    assert np.array_equal(by_blocks(np.add, long["b"], plain["b"]), 2 * plain["b"])
    with pytest.raises(IndexError):
        long[np.array([3, 200])]


@pytest.mark.parametrize("count", [2, 500])
def test_an_array_that_was_given_out_outlives_later_rows_and_its_spool(monkeypatch, count):
    make_everything_long(monkeypatch)
    rows = Spool(np.arange(count))
    early = rows.array()
    rows.append(np.arange(count, 900))
    whole = rows.array()
    del rows
    assert early.tolist() == list(range(count)) and whole.tolist() == list(range(900))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_named_with_its_remedy(monkeypatch, tmp_path):
    monkeypatch.setattr(spool, "BLOCK_BYTES", 96)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with Path("/dev/full").open("wb", buffering=0) as full:
        monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: full)
        with pytest.raises(BadInput, match=f"{tmp_path}: .*No space left.*TMPDIR"):
            Spool(np.zeros(100))


def test_a_table_keeps_every_bit_and_its_text_stays_text(tmp_path):
    numbers = np.random.default_rng(1).integers(2**63, size=300).view(float)
    numbers[:6] = np.nan, -0.0, 5e-324, 1e16, 1e-5, 0.1
    texts = np.resize(np.array(["a,b", 'say "no"', "", "=1+1", "two\nlines", "é],[null"]), 300)
    columns = {
        "x": numbers, "y": np.where(np.arange(300) == 7, -np.inf, numbers), "name": texts,
        "whole": np.full(300, 2**64 - 1, np.uint64), "less": np.arange(-300, 0),
        "flag": numbers > 1,
    }  # fmt: skip
    write_table(tmp_path / "t.csv", columns)
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    x, y, name, whole, less, flag = map(np.array, zip(*rows, strict=True))
    assert header == list(columns) and x[0] == y[0] == "" and y[7] == "-inf"
    assert x[1:].astype(float).tobytes() == numbers[1:].tobytes()
    assert name.tolist() == [each.replace("=", "'=") for each in texts]
    assert set(whole) == {str(2**64 - 1)} and less[0] == "-300" and set(flag) == {"True", "False"}


def test_numbers_in_bulk_are_pythons_own_to_the_last_digit_or_two():
    random = np.random.default_rng(2)
    edges = [
        0.0,
        -0.0,
        1.0,
        10.0,
        1e22,
        np.nextafter(1e3, 0),
        np.nextafter(1e3, 1e4),
        1e-300,
        np.inf,
        np.nan,
    ]
    values = np.append(
        edges, random.standard_normal(5000) * 10.0 ** random.integers(-110, 110, 5000)
    )
    ours = [bytes(each).replace(b"\0", b"").decode() for each in scientific(values)]
    pythons = [f"{each:.15e}" for each in values]
    assert ours[: len(edges)] == pythons[: len(edges)] and list(map(len, ours)) == list(
        map(len, pythons)
    )
    assert np.array(ours[10:], float) == pytest.approx(values[10:], rel=1e-15, abs=0)


def test_dates_in_bulk_are_those_made_one_by_one():
    days = np.array([-14_000, 6209, 6209, 6209, 9000, 30_000])
    of_day_ns = np.array([0, DAY_NS - 1, DAY_NS + 500_000_000, 1000, 1_000_000, 123_456_789])
    instants = Instants.from_labels("UTC", days, of_day_ns, str)
    assert instants.texts() == list(map(format_date, days.tolist(), of_day_ns.tolist()))


COLUMNS = [TIME, Column("planet", words={"mars": 3, "venus": 1}), Column("az", ANGLE_RAD)]
ROWS = "".join(f"{n},{'Mars' if n % 3 else ' venus'},note,{n / 7!r}\n" for n in range(60))


def read(path, monkeypatch, is_long):
    monkeypatch.setattr(long_table, "LONG_BYTES", 0 if is_long else 1 << 30)
    monkeypatch.setattr(long_table, "_PART_BYTES", 200)
    try:
        table = read_table(path, COLUMNS)
    except BadInput as error:
        return str(error)
    return {name: values.tolist() for name, values in table.values.items()}, table.lines.tolist()


@pytest.mark.parametrize(
    "line",
    [
        "61,mars,,1e-3", "61,mars,x,2\r", "", "# 61,mars,x,1", "61,pluto,x,1", "61,mars,x,nan",
        "61,mars,x,1e999", "61,mars,x,1_0", "61,mars,x,", "61,mars,x", "61,mars,x,1,2",
        '61,mars,x,"1,5"', "61,mars,x,0x10", "61,mars,x,1 000", "time_s,planet,more,az_deg",
        f"61,mars{' ' * 40}x,x,1", "61,mars,x,1\r62,mars,x,2", "61,mars,x,\N{MINUS SIGN}1",
        "61,mars,x,1d2",
    ],
)  # fmt: skip
def test_a_long_file_reads_as_a_short_one_would_whatever_is_in_it(tmp_path, monkeypatch, line):
    path = tmp_path / "long.csv"
    path.write_bytes(f"A title\ntime_s,planet,more,az_deg\n{ROWS}{line}\n{ROWS}".encode())
    monkeypatch.setattr(long_table, "_HEAD_BYTES", 400)
    assert read(path, monkeypatch, True) == read(path, monkeypatch, False)


def test_a_long_plain_file_is_never_read_whole(tmp_path, monkeypatch):
    (tmp_path / "long.csv").write_text(f"time_s,planet,more,az_deg\n{ROWS}".rstrip())
    monkeypatch.delattr(tables, "read_data_text")
    values, lines = read(tmp_path / "long.csv", monkeypatch, True)
    assert values["planet"][:2] == [1, 3] and values["az"][7] == np.radians(1.0) and lines[-1] == 61
