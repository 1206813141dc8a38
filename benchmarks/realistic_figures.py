"""Prints the figures of docs/real-errors.md, and whether each filter is honest."""

import functools
import importlib
import math
import sys
from collections.abc import Iterator

from flightground.campaign.error_budget import FLOOR, NOISE, SOURCES, budgets_of, variants_of
from flightground.campaign.plan import Campaign
from flightground.campaign.workers import local_workers
from flightground.cases.load import load_scenario
from tabling import (
    Part,
    campaign_figures,
    fly,
    missed_bars,
    print_header,
    print_row,
    run_parts,
    short,
)

RUNS = 100
# No setting or constant was chosen with this seed.
SEED = 20270101
HONEST = {"nees": (0.5, 1.5), "failure_rate": (0.0, 0.02), "over_bound": (0.0, 1.5)}
_HALF_MRAD = "true_angle_bias_arcsec=103.13 angle_bias_sigma_arcsec=103.13"
# By navigator: a scenario, and what is set in it. Its bound is in the module of that name.
CASES = {
    "cruise": [
        "cruise-mars-realistic",
        "cruise-mars true_angle_bias_arcsec=15 angle_bias_sigma_arcsec=15",
        "cruise-mars position_sigma_km=1e6 angle_sigma_arcsec=0.1",
        "cruise-mars-thrust",
        "cruise-asteroid",
    ],
    "cislunar": [
        "cislunar-follower-realistic",
        f"cislunar-follower {_HALF_MRAD} true_process_noise=true",
        "cislunar-capstone",
    ],
    "swarm": ["swarm-leo-realistic"],
    "rendezvous": [
        "rendezvous-leo1-realistic",
        "rendezvous-geo",
        "rendezvous-leo1-ro1 measurements=600 angle_sigma_arcsec=2",
        "rendezvous-leo2-ro1 measurements=600 angle_sigma_arcsec=2",
    ],
    "pose": ["pose-envisat-realistic", "pose-envisat-inertia", "pose-envisat-inertia tuning=real"],
}
# Each navigator's default scenarios, which have no burn.
CLEAN = [
    "cruise-mars",
    "cruise-venus",
    "cruise-saturn",
    "cislunar-follower",
    "cislunar-qpo",
    "swarm-leo",
    "swarm-leo-short",
    *(f"rendezvous-leo{orbit}-ro{shape}" for orbit in (1, 2) for shape in (1, 2, 3)),
    "rendezvous-manoeuvre",
    "rendezvous-geo",
    "pose-envisat",
    "pose-envisat-eclipse",
]
BUDGET = "cruise-mars-realistic true_misalignment_arcsec=0.5 true_acceleration_m_s2=1e-9"


def honesty(navigator: str) -> Iterator[str]:
    print_header(navigator, ["case", "RMS, m", "bound, m", "NEES", "failed", "burns found"])
    analysis = importlib.import_module(f"bounds.{navigator}")
    for words in CASES[navigator]:
        scenario, *overrides = words.split()
        case = load_scenario(scenario, overrides)
        flight = fly(scenario, *overrides, seed=SEED)[0]
        bound_m = analysis.position_bound_m(flight, case.mission.truth_errors(case))
        found = campaign_figures(scenario, overrides, RUNS, SEED)
        found["over_bound"] = found["position_rmse_m"] / bound_m
        cells = map(short, [found["position_rmse_m"], bound_m, found["nees"]])
        print_row([words, *cells, f"{found['failure_rate']:.0%}", short(found["burns_found"])])
        yield from missed_bars(words, found, HONEST)


def clean() -> Iterator[str]:
    print_header("clean data", ["scenario", "burns in a run", "RMS, m", "with no watch"])
    for scenario in CLEAN:
        found = campaign_figures(scenario, [], RUNS, SEED)
        without_m = campaign_figures(scenario, ["max_burn_m_s=0"], RUNS, SEED)["position_rmse_m"]
        found["loss"] = found["position_rmse_m"] / without_m
        print_row(
            [scenario, *map(short, [found["burns_found"], found["position_rmse_m"], without_m])]
        )
        yield from missed_bars(scenario, found, {"burns_found": (0.0, 0.01), "loss": (0.0, 1.1)})


def budget() -> Iterator[str]:
    """Against the RMS of plain campaigns with one source, which have another seed."""
    scenario, *overrides = BUDGET.split()
    campaign = Campaign(scenario, tuple(overrides), SEED, RUNS)
    variants = variants_of(campaign)
    with local_workers(1, RUNS) as workers:
        rows = {name: each.rows(workers) for name, each in variants.items()}
        squares = budgets_of(campaign.rows(workers), rows)[0].squares
    print_header("error budget", ["with the noise", "the budget's RMS, m", "a campaign's"])
    for name, variant in variants.items():
        parts = {FLOOR, name} | ({NOISE} if name in SOURCES.values() else set())
        told_m = math.sqrt(sum(squares[part] for part in parts))
        alone = Campaign(scenario, tuple(overrides), SEED + 1, 2 * RUNS, truth=variant.truth)
        errors_m = [score.position_error_m for score in alone.scores(workers=1)]
        flown_m = math.sqrt(sum(each**2 for each in errors_m) / len(errors_m))
        print_row([name, short(told_m), short(flown_m)])
        yield from missed_bars(name, {"ratio": told_m / flown_m}, {"ratio": (0.8, 1.2)})


if __name__ == "__main__":
    parts: dict[str, Part] = {name: functools.partial(honesty, name) for name in CASES}
    sys.exit(run_parts(__doc__, parts | {"clean": clean, "budget": budget}, SEED))
