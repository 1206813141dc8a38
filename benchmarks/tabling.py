"""What the scripts behind the manual's figures share: Markdown rows, flights and the verdict."""

import math
from collections.abc import Iterable, Sequence

from flightground.campaign import Campaign, statistics
from flightground.case import load_scenario
from flightground.mission import Flight, Launcher, Score
from flightpil.host_engines import CEngine, this_machine
from flightpil.tape import Tape

HOST_C = CEngine()


def print_machine() -> None:
    print(f"Seed 0, on {this_machine()['processor']}")


def print_row(cells: Sequence[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(title: str, cells: Sequence[str]) -> None:
    print(f"\n### {title}\n")
    print_row(cells)
    print_row(["---"] * len(cells))


def short(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 100 <= value < 1e6 else f"{value:.3g}"


def fly(scenario: str, *overrides: str, seed: int = 0, run: int = 0) -> tuple[Flight, list[Tape]]:
    """One run on host C, and the tape of each agent."""
    case = load_scenario(scenario, overrides, seed, run)
    with Launcher(case.navigator, [HOST_C], taping=True) as launch:
        flight = case.mission.fly(case, launch)
        return flight, [recorder.tape() for recorder in launch.recorders.values()]


def campaign_scores(scenario: str, overrides: Sequence[str], runs: int) -> list[Score]:
    return list(Campaign(scenario, tuple(overrides), runs=runs).scores(workers=1))


def campaign_figures(scenario: str, overrides: Sequence[str], runs: int) -> dict[str, float]:
    return statistics(campaign_scores(scenario, overrides, runs))


def verdict(misses: Iterable[str]) -> int:
    """Prints each bar that was missed, and returns the script's exit status."""
    lines = [f"MISSED: {miss}" for miss in misses]
    print("", *(lines or ["Every bar holds."]), sep="\n")
    return int(bool(lines))
