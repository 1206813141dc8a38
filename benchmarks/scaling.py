"""Time and memory of whole commands as a measurement file, or a campaign, grows."""

import contextlib
import datetime
import functools
import itertools
import os
import pty
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from tabling import missed_bars, print_header, print_row, run_parts

ROWS = (250_000, 1_000_000)
RUNS = (2_000, 20_000)
LEGS = 25
# The cost of a row in the long file over that in the short one. Linear growth gives 1 or less.
LINEAR = {"time": (0.0, 1.25), "memory": (0.0, 1.25)}
MILLION = {"s": (0.0, 30.0), "MB": (0.0, 500.0)}
# A longer run's peak over a short one's, if it does not grow.
FLAT = 1.1
TEN_TIMES = {
    "cruise-mars": ["sightings_per_planet=360", "period_s=10"],
    "rendezvous-leo1-ro1": ["measurements=600"],
    "cislunar-follower": ["steps=189000", "period_s=6"],
    "swarm-leo-short": ["epochs=1000"],
    "pose-envisat": ["end_s=60000"],
    "stars-sky": ["frames=80"],
}


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float
    bars: list[str]
    """The titles of the progress bars that showed."""
    longest_stillness_s: float
    """In which nothing was drawn."""


def flightsw(*arguments: object) -> Cost:
    """Runs the command on a terminal. The peak is that of its largest process."""
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "flightground", *map(str, arguments)]
    drawn, moments_s = bytearray(), [time.perf_counter()]
    variables = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen(command, stdout=theirs, stderr=theirs, env=variables)
    os.close(theirs)
    with contextlib.suppress(OSError):  # Linux ends a terminal's stream with an error.
        while chunk := os.read(ours, 65536):
            drawn += chunk
            moments_s.append(time.perf_counter())
    _, status, usage = os.wait4(process.pid, 0)
    moments_s.append(time.perf_counter())
    os.close(ours)
    text = re.sub(r"\x1b\[[\d;?]*\w", "", drawn.decode(errors="replace"))
    if status != 0:
        raise SystemExit(f"{' '.join(command)} failed:\n{text[-2000:]}")
    return Cost(
        moments_s[-1] - moments_s[0],
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        list(dict.fromkeys(re.findall(r"([\w.: -]*\w) +[━╸╺]", text))),
        max(later - earlier for earlier, later in itertools.pairwise(moments_s)),
    )


def simulated_case(folder: Path, rows: int) -> Path:
    per_planet = rows // (2 * LEGS)
    settings = {"legs": LEGS, "sightings_per_planet": per_planet, "period_s": 3600 / per_planet}
    options = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    flightsw("simulate", "cruise-mars", *options, "--out", folder)
    with (folder / "measurements.csv").open() as file:
        assert sum(1 for _ in file) == rows + 1
    return folder


def tdm_of_pairs(path: Path, pairs: int) -> Path:
    start = datetime.datetime(2026, 12, 2)
    with path.open("w") as file:
        file.write(
            "CCSDS_TDM_VERS = 2.0\nMETA_START\nTIME_SYSTEM = UTC\nPARTICIPANT_1 = PROBE\n"
            "PARTICIPANT_2 = MARS\nANGLE_TYPE = RADEC\nREFERENCE_FRAME = ICRF\nMETA_STOP\n"
            "DATA_START\n"
        )
        for second in range(pairs):
            date, angle_deg = (
                (start + datetime.timedelta(seconds=second)).isoformat(),
                second / pairs,
            )
            file.write(f"ANGLE_1 = {date} {angle_deg:.9f}\nANGLE_2 = {date} {-angle_deg:.9f}\n")
        file.write("DATA_STOP\n")
    return path


def long_file(kind: str) -> Iterator[str]:
    command = "run" if kind == "CSV" else "inspect"
    print_header(f"{command} on a {kind}", ["angle pairs", "wall, s", "peak, MB", "no bar for, s"])
    costs = []
    for rows in ROWS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            if kind == "CSV":
                cost = flightsw(command, simulated_case(folder, rows), "--out", folder / "out")
            else:
                cost = flightsw(command, tdm_of_pairs(folder / "long.tdm", rows))
        figures = f"{cost.wall_s:.1f}", f"{cost.peak_mb:,.0f}", f"{cost.longest_stillness_s:.1f}"
        print_row([f"{rows:,}", *figures])
        costs.append(cost)
    short, long = costs
    print(f"\nProgress bars: {'; '.join(long.bars)}")
    growth = {"time": long.cpu_s / short.cpu_s, "memory": long.peak_mb / short.peak_mb}
    per_row = {key: value * ROWS[0] / ROWS[1] for key, value in growth.items()}
    yield from missed_bars(kind, per_row, LINEAR)
    if kind == "CSV":
        yield from missed_bars(kind, {"s": long.wall_s, "MB": long.peak_mb}, MILLION)
    if not long.bars:
        yield f"{kind}: no progress bar showed"


def longer_runs() -> Iterator[str]:
    print_header("run, at ten times the default length", ["scenario", "peak, MB", "at ten times"])
    with tempfile.TemporaryDirectory() as out:
        for scenario, longer in TEN_TIMES.items():
            flightsw("run", scenario, "--out", out)  # So that no compiler counts in a peak.
            usual = flightsw("run", scenario, "--out", out).peak_mb
            options = (f"--set={each}" for each in longer)
            long = flightsw("run", scenario, *options, "--out", out).peak_mb
            print_row([scenario, f"{usual:.0f}", f"{long:.0f}"])
            yield from missed_bars(scenario, {"growth": long / usual}, {"growth": (0, FLAT)})


def campaigns() -> Iterator[str]:
    print_header("A campaign of the starter, in one process", ["runs", "CPU, s", "peak, MB"])
    peaks_mb = []
    with tempfile.TemporaryDirectory() as name:
        scenario = Path(name) / "drift"
        flightsw("new", scenario)
        for runs in RUNS:
            cost = flightsw("campaign", scenario, "--runs", runs, "--workers", 1, "--out", name)
            print_row([f"{runs:,}", f"{cost.cpu_s:.1f}", f"{cost.peak_mb:,.0f}"])
            peaks_mb.append(cost.peak_mb)
    yield from missed_bars("campaign", {"growth": peaks_mb[1] / peaks_mb[0]}, {"growth": (0, 1.05)})


def quickness() -> Iterator[str]:
    """The best of three, so that the first may fill the build cache."""
    print_header("Whole commands", ["command", "wall, s", "CPU, s"])
    with tempfile.TemporaryDirectory() as out:
        limits_s = {("--help",): 0.3, ("campaign", "cruise-mars", "--out", out): 10.0}
        for command, limit_s in limits_s.items():
            cost = min((flightsw(*command) for _ in range(3)), key=lambda each: each.wall_s)
            print_row([" ".join(command[:2]), f"{cost.wall_s:.2f}", f"{cost.cpu_s:.2f}"])
            yield from missed_bars(command[0], {"time": cost.wall_s}, {"time": (0.0, limit_s)})


if __name__ == "__main__":
    files = {kind.lower(): functools.partial(long_file, kind) for kind in ("CSV", "TDM")}
    sys.exit(
        run_parts(
            __doc__,
            {**files, "longer": longer_runs, "campaigns": campaigns, "quickness": quickness},
        )
    )
