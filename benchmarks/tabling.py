"""What the scripts behind the manual's figures share: Markdown rows, flights and the verdict."""

import argparse
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from flightground.campaign.plan import Campaign
from flightground.campaign.tally import statistics
from flightground.cases.load import load_scenario
from flightground.flight.launch import Launcher
from flightground.flight.result import Flight
from flightground.flight.score import Score
from flightpil.engines.host import CEngine, this_machine
from flightpil.records.tape import Tape

HOST_C = CEngine()
Bars = Mapping[str, tuple[float, float]]
"""The least and greatest value of each figure that has a bar."""
Part = Callable[[], Iterable[str] | None]
"""Prints a table, and gives the bars that it misses, or None if it has no bars."""


def print_machine(seed: int = 0) -> None:
    print(f"Seed {seed}, on {this_machine()['processor']}")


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
        flight = case.fly(launch)
        return flight, [recorder.tape() for recorder in launch.recorders.values()]


def campaign_scores(
    scenario: str, overrides: Sequence[str], runs: int, seed: int = 0
) -> list[Score]:
    return list(Campaign(scenario, tuple(overrides), seed, runs).scores(workers=1))


def campaign_figures(
    scenario: str, overrides: Sequence[str], runs: int, seed: int = 0
) -> dict[str, float]:
    return statistics(campaign_scores(scenario, overrides, runs, seed))


def missed_bars(where: str, found: Mapping[str, float], bars: Bars) -> list[str]:
    return [
        f"{where}: {name} is {found[name]:.3g}, outside {least:g} to {most:g}"
        for name, (least, most) in bars.items()
        if not least <= found[name] <= most
    ]


def run_parts(description: str | None, parts: Mapping[str, Part], seed: int = 0) -> int:
    """Runs the parts that the command line names, or all, and returns the exit status."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; by default, all")
    names = parser.parse_args().parts
    if unknown := set(names) - set(parts):
        parser.error(f"there is no part {min(unknown)}. Choose from {', '.join(parts)}.")
    print_machine(seed)
    results = (parts[name]() for name in names or parts)
    judged = [list(misses) for misses in results if misses is not None]
    return verdict(miss for misses in judged for miss in misses) if judged else 0


def verdict(misses: Iterable[str]) -> int:
    """Prints each bar that was missed, and returns the script's exit status."""
    lines = [f"MISSED: {miss}" for miss in misses]
    print("", *(lines or ["Every bar holds."]), sep="\n")
    return int(bool(lines))
