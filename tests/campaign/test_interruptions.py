"""Campaigns that lose a run, a worker or their own process."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from flightground.campaign.job import Venue, run_campaigns
from flightground.campaign.journal import Journal
from flightground.campaign.plan import Campaign
from flightground.campaign.runs import fly_run
from flightpil.base.errors import BadInput, TargetError
from support.sshd import LOOPBACK, listener, wait_until
from support.starter import new_navigator, rows_of
from support.toy import edit

HERE = Venue(workers=1, scheduler=None, timeout_s=60.0)
# Each process logs its runs. One that is told to stall does so in its fourth, until it is killed.
LOGGED = """
import os, pathlib, time
log = pathlib.Path(__file__).with_name(f"{os.getpid()}.log")
with log.open("a") as file:
    print(run, file=file)
if "STALL" in os.environ and len(log.read_text().split()) == 4:
    time.sleep(600)
"""


def runs_started(scenario, process_id):
    log = scenario.with_name(f"{process_id}.log")
    return [int(run) for run in log.read_text().split()] if log.exists() else []


def campaign(scenario, out, venue=HERE, runs=40):
    run_campaigns([Campaign(str(scenario), runs=runs)], venue, out)
    return rows_of(out)


@pytest.fixture
def start():
    """Starts a Python module as a process that ends with the test."""
    with contextlib.ExitStack() as stack:

        def started(module, *arguments, **variables):
            command = [sys.executable, "-m", module, *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, env=os.environ | variables))
            stack.callback(process.kill)
            return process

        yield started


@pytest.mark.thorough
def test_a_cluster_that_loses_a_worker_gives_the_local_rows(tmp_path, start):
    distributed = pytest.importorskip("distributed", reason="it needs flightsw[cluster]")
    scenario, contact = new_navigator(tmp_path, LOGGED), tmp_path / "scheduler.json"
    local = ["--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    start("distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", contact)
    wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), 60)
    address = json.loads(contact.read_text())["address"]
    worker = ["distributed.cli.dask_worker", address, *local, "--no-nanny", "--nthreads", 1]
    survivor, victim = start(*worker), start(*worker, STALL="yes")
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)

    options = ["--runs", 40, "--scheduler", address, "--out", tmp_path / "cluster"]
    command = start("flightground", "campaign", scenario, *options)
    wait_until(lambda: len(runs_started(scenario, victim.pid)) == 4, 120)
    victim.kill()

    assert command.wait(120) == 0
    assert runs_started(scenario, victim.pid)[-1] in runs_started(scenario, survivor.pid)
    assert rows_of(tmp_path / "cluster") == campaign(scenario, tmp_path / "local")


def test_a_scheduler_that_does_not_answer_is_named(tmp_path):
    pytest.importorskip("distributed", reason="it needs flightsw[cluster]")
    with listener() as silent:
        address = f"tcp://{LOOPBACK}:{silent.getsockname()[1]}"
        with pytest.raises(TargetError, match=f"no Dask scheduler answered at {address}"):
            campaign(new_navigator(tmp_path), tmp_path, Venue(None, address, 0.2))


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "flightground.campaign.cluster", raising=False)
    with pytest.raises(TargetError, match=r"pip install 'flightsw\[cluster\]'"):
        campaign(new_navigator(tmp_path), tmp_path, Venue(None, f"tcp://{LOOPBACK}:1", 1.0))


def test_a_killed_campaign_resumes_where_it_was(tmp_path, start):
    scenario, out = new_navigator(tmp_path, LOGGED), tmp_path / "out"
    options = ["--runs", 40, "--workers", 1, "--out", out]
    command = start("flightground", "campaign", scenario, *options, STALL="yes")
    wait_until(lambda: len(runs_started(scenario, command.pid)) == 4, 120)
    with pytest.raises(BadInput, match="already running there"):
        campaign(scenario, out)
    command.kill()
    command.wait()
    (journal,) = out.iterdir()
    with journal.open("a") as file:
        file.write('{"run": 3, "sco')  # As a power cut leaves it.

    resumed = campaign(scenario, out)

    assert runs_started(scenario, os.getpid()) == list(range(3, 40))
    assert resumed == campaign(scenario, tmp_path / "unbroken")
    assert not journal.exists()


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("scenario.toml", "period_s = 10.0", "period_s = 11.0"),
        ("simulator.py", "= true_sensor_sigma_m *", "= 1.1 * true_sensor_sigma_m *"),
        ("drift.py", "span_s < 0.0", "span_s <= 0.0"),
    ],
)
def test_rows_from_before_a_change_are_not_resumed(tmp_path, file, old, new):
    scenario = new_navigator(tmp_path)
    before = Campaign(str(scenario)).parcel
    edit(scenario.with_name(file), old, new)
    assert Campaign(str(scenario)).parcel.digest != before.digest
    if file != "scenario.toml":  # The settings travel in the parcel, and files do not.
        with pytest.raises(TargetError, match="a worker's copy of drift differs"):
            before.unpack()


def test_a_run_that_diverges_raises_or_crashes_its_worker_is_a_row(tmp_path):
    trouble = """
import os
if run == 2: true_density_m2_s3 = 1e300
if run == 3: raise ValueError("=no luck")
if run == 5: os._exit(1)
"""
    rows = campaign(new_navigator(tmp_path, trouble), tmp_path, Venue(None, None, 60.0), runs=7)
    assert [row["run"] for row in rows if row["failed"] == "1"] == ["2", "3", "5"]
    assert "simulator.py, line" in rows[3]["note"] and "no luck" in rows[3]["note"]
    assert "crashed each worker" in rows[5]["note"]
    untroubled = campaign(new_navigator(tmp_path / "calm"), tmp_path / "calm", runs=7)
    assert [rows[run] for run in (0, 1, 4, 6)] == [untroubled[run] for run in (0, 1, 4, 6)]


def test_a_simulator_that_always_raises_stops_the_campaign_at_once(tmp_path):
    with pytest.raises(BadInput, match=r"simulator\.py, line \d+: ZeroDivisionError"):
        campaign(new_navigator(tmp_path, "1 / 0"), tmp_path / "out")
    assert not any((tmp_path / "out").iterdir())


def test_a_stored_journal_opens_and_a_later_one_is_refused(tmp_path):
    stored = Path(__file__).parents[1] / "stored/version-1/unfinished.jsonl"
    path = tmp_path / "unfinished.jsonl"
    path.write_bytes(stored.read_bytes())
    with contextlib.closing(Journal(path)) as journal:
        first, second = journal.rows()
    assert (first.run, second.run, first.history.errors.shape) == (0, 1, (2, 6))
    edit(path, '"format_version": 1', '"format_version": 2')
    with pytest.raises(BadInput, match="from a later release"):
        Journal(path)
    assert path.stat().st_size == stored.stat().st_size


@pytest.mark.parametrize(
    ("old", "new"), [('"nees": ', '"nees": 1'), ("false", "true"), (', "crc32"', ', "crc33"')]
)
def test_a_changed_row_is_made_again_with_those_after_it(tmp_path, capsys, old, new):
    scenario, out = new_navigator(tmp_path), tmp_path / "out"
    plan = Campaign(str(scenario))
    path = out / f"unfinished-{plan.parcel.digest}.jsonl"
    with contextlib.closing(Journal(path)) as journal:
        for run in range(5):
            journal.add(fly_run(plan.case, run))
    lines = path.read_text().splitlines(keepends=True)
    lines[3] = lines[3].replace(old, new, 1)
    path.write_text("".join(lines))

    resumed = campaign(scenario, out, runs=6)

    assert "so 3 runs are made again.\nResuming: 2 of 6" in capsys.readouterr().out
    assert resumed == campaign(scenario, tmp_path / "unbroken", runs=6)
