"""Prints the figures of docs/validation/cislunar.md, and exits with 1 if one misses its bar."""

import functools
import math
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flightground.campaign.tally import score_columns, statistics
from flightground.flight.score import Score
from flightpil.records.navigator import load_navigator
from tabling import HOST_C, Part, campaign_scores, fly, print_header, print_row, run_parts, short

FOLLOWER, QPO = "cislunar-follower", "cislunar-qpo"
RUNS = 50
METHODS = ("ekf", "ukf", "srukf", "gmukf", "gmsrukf", "adaptive")
TABLED_METHODS = ("ekf", "srukf", "gmsrukf", "adaptive")
NEES_BARS = {FOLLOWER: (0.15, 0.7), QPO: (0.55, 1.6)}
MAX_ADAPTIVE_FAILURES_PERCENT = 10
MAX_DAY_2_RATIO = 2.5
MAX_SRUKF_RUN_MS = 100
TIMING_REPEATS = 9


@dataclass(frozen=True)
class Row:
    name: str
    overrides: str
    most_m: tuple[float, float] | None
    """The bars on the adaptive method's final RMSE and sigma. None for a row with no bars."""
    paper: tuple[str, ...] = ()
    """Its failure rates in position for the SRUKF and the GM-SRUKF, at each threshold."""
    trend: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The range of failure rates, in percent, in which a published filter follows the paper."""
    scenario: str = FOLLOWER


def _both(low: float, high: float) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(("srukf", "gmsrukf"), (low, high))


WIDEST = "prior_scale=1e4 biased=true"
TABLES = {
    "prior": [
        Row("scale 1", "", (140, 225), trend=_both(0, 20)),
        Row("scale 1, biased", "biased=true", (140, 225), ("16, 0", "6, 0")),
        Row("scale 100", "prior_scale=100", (140, 225), ("90, 56", "34, 6"), _both(35, 100)),
        Row("scale 100, biased", "prior_scale=100 biased=true", (140, 225), ("100, 80", "68, 40")),
        Row("scale 1e4", "prior_scale=1e4", (140, 225), ("100", "100"), _both(90, 100)),
        Row("scale 1e4, biased", WIDEST, (140, 225), ("100", "100")),
    ],
    "loss": [
        Row("loss 25%", "loss=0.25", (145, 235), ("12, 0", "0, 0")),
        Row("loss 50%", "loss=0.5", (175, 245), ("24, 0", "0, 0")),
        Row("loss 75%", "loss=0.75", (230, 275), ("36, 2", "24, 4")),
        Row("loss 90%", "loss=0.9", (350, 350), ("80, 58", "60, 42")),
    ],
    "qpo": [
        Row(
            "quasi-periodic", "", (210, 160), ("64, 64, 64", "74, 34, 0"), {"srukf": (35, 100)}, QPO
        )
    ],
    "harder": [
        Row("scale 1e4, biased, loss 90%", f"{WIDEST} loss=0.9", (350, 350)),
        Row("quasi-periodic, scale 1e4, biased", WIDEST, (240, 170), scenario=QPO),
        Row("scale 100, a day's gap from hour 1", "prior_scale=100 gap_s=3600,90000", None),
        Row("scale 100, 1% outliers", "prior_scale=100 outliers=0.01", None),
        Row(
            "scale 1e4, biased, loss 90%, from perilune", f"{WIDEST} loss=0.9 start_phase=0.5", None
        ),
    ],
}
HEADER = (
    "case", "method", "paper, %", "position, %", "velocity, %", "RMSE, m", "sigma, m", "NEES",
    "day 2 RMSE, km", "day 2 sigma, km",
)  # fmt: skip


def percent_outside(scores: Sequence[Score], part: str) -> list[float]:
    """The runs that are outside 3 sigma for over 10%, 50% and 90% of the time."""
    outside = np.nan_to_num(score_columns(scores)[f"{part}_time_outside"], nan=1.0)
    return [100 * float(np.mean(outside > share)) for share in (0.1, 0.5, 0.9)]


def failure_rates(scores: Sequence[Score], part: str) -> str:
    return ", ".join(f"{percent:.0f}" for percent in percent_outside(scores, part))


def bars(
    row: Row, method: str, found: Mapping[str, float], scores: Sequence[Score]
) -> Iterator[tuple[str, float, float, float]]:
    """Each figure that has a bar: its name, least value, measured value and greatest value."""
    if method in row.trend:
        as_the_paper_counts = percent_outside(scores, "position")[0]
        yield "failures", row.trend[method][0], as_the_paper_counts, row.trend[method][1]
    if method == "adaptive" and row.most_m is not None:
        yield "failures", 0, 100 * found["failure_rate"], MAX_ADAPTIVE_FAILURES_PERCENT
        yield "RMSE", 0, found["position_rmse_m"], row.most_m[0]
        yield "sigma", 0, found["position_sigma_m"], row.most_m[1]
        yield "NEES", NEES_BARS[row.scenario][0], found["nees"], NEES_BARS[row.scenario][1]
        ratio = found["day_2_position_rmse_m"] / found["day_2_position_sigma_m"]
        yield "day 2 RMSE over sigma", 1 / MAX_DAY_2_RATIO, ratio, MAX_DAY_2_RATIO


def cell(row: Row, method: str) -> Iterator[str]:
    """Prints one campaign, and yields the bars that it misses."""
    overrides = (*row.overrides.split(), f"method={method}", "max_burn_m_s=0")
    scores = campaign_scores(row.scenario, overrides, RUNS)
    found = statistics(scores)
    paper = dict(zip(("srukf", "gmsrukf"), row.paper, strict=False)).get(method, "")
    final = [found[name] for name in ("position_rmse_m", "position_sigma_m", "nees")]
    early = [found.get(f"day_2_position_{name}_m", math.nan) / 1e3 for name in ("rmse", "sigma")]
    rates = [failure_rates(scores, part) for part in ("position", "velocity")]
    print_row([row.name, method, paper, *rates, *map(short, final + early)])
    for name, least, value, most in bars(row, method, found, scores):
        if not least - 1e-9 <= value <= most + 1e-9:
            yield f"{row.name}, {method}: {name} is {value:.3g}, outside {least:g} to {most:g}"


def table(part: str) -> Iterator[str]:
    print_header(f"{part}, {RUNS} runs a cell", HEADER)
    for row in TABLES[part]:
        for method in ("adaptive",) if part == "harder" else TABLED_METHODS:
            yield from cell(row, method)


def speed() -> Iterator[str]:
    """Times whole runs in host C, the copying of records included."""
    print_header("speed", ("method", "prior_scale", "steps", "mean mixands", "median run, ms"))
    for method, scale in [*((each, 1) for each in METHODS), ("adaptive", 10_000)]:
        _, (tape,) = fly(FOLLOWER, f"method={method}", f"prior_scale={scale}", "max_burn_m_s=0")
        times_ms = []
        with HOST_C.open(load_navigator("cislunar")) as session:
            for _ in range(TIMING_REPEATS):
                start = time.perf_counter()
                session.start(tape.config)
                session.play(tape.inputs)
                times_ms.append(1e3 * (time.perf_counter() - start))
        median_ms, mixands = np.median(times_ms), tape.outputs["mixands"].mean()
        print_row(
            [method, f"{scale:,}", f"{len(tape.inputs):,}", f"{mixands:.1f}", f"{median_ms:.0f}"]
        )
        if method == "srukf" and median_ms >= MAX_SRUKF_RUN_MS:
            yield f"an srukf run takes {median_ms:.0f} ms, not under {MAX_SRUKF_RUN_MS}"


PARTS: dict[str, Part] = {
    **{part: functools.partial(table, part) for part in TABLES},
    "speed": speed,
}

if __name__ == "__main__":
    sys.exit(run_parts(__doc__, PARTS))
