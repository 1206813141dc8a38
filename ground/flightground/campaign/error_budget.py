"""Each source's share of the final error, from runs that differ in that source alone.

The runs of one number share their random numbers. So the difference of two final errors is what one
source did, free of the scatter that would hide it between two campaigns.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flightground.base.units import Floats, unit_text
from flightground.campaign.plan import Campaign
from flightground.campaign.runs import Row
from flightground.flight.truth_errors import TruthErrors
from flightground.page.blocks import Block, Plot, Section, Table, Text, show
from flightground.page.plots import COLOURS, finish, new_figure
from flightpil.base.errors import BadInput

NOISE_KEY = "true_noise_scale"
FLOOR = "prior, process noise and model"
NOISE = "measurement noise"
INTERPLAY = "sources together"
SOURCES = {
    "true_noise_degrees": "heavy tails of the noise",
    "true_outlier_share": "outliers",
    "true_angle_bias_arcsec": "camera bias",
    "true_misalignment_arcsec": "misalignment",
    "true_attitude_noise_arcsec": "attitude noise",
    "true_clock_offset_s": "clock offset",
    "true_acceleration_m_s2": "unmodelled acceleration",
    "true_burns": "burns",
}


def variants_of(campaign: Campaign) -> dict[str, Campaign]:
    """With nothing, with the noise alone, and with the noise and each other source in turn."""
    case = campaign.case
    if case.faults:
        raise BadInput("--error-budget cannot share out what --fault does. Leave one of them out.")
    stated = [key for key in case.mission.truth_errors(case).stated_errors() if key in SOURCES]
    off = {key: TruthErrors.model_fields[key].default for key in stated}

    def variant(truth: Mapping[str, Any]) -> Campaign:
        return dataclasses.replace(campaign, truth=tuple(truth.items()))

    variants = {FLOOR: variant(off | {NOISE_KEY: 0.0}), NOISE: variant(off)}
    for key in stated:
        variants[SOURCES[key]] = variant({other: off[other] for other in stated if other != key})
    return variants


@dataclass(frozen=True)
class ErrorBudget:
    """Of one state."""

    figure: str
    """The name of its error, with the unit."""
    total: float
    """The mean square of the campaign's own error."""
    squares: Mapping[str, float]
    """Those of each source's part. They sum to the total, since the last is what is left."""
    runs: int

    def entries(self) -> list[dict[str, Any]]:
        return [
            {
                "source": source,
                "rms": None if source == INTERPLAY else math.sqrt(square),
                "share": square / self.total if self.total else None,
            }
            for source, square in self.squares.items()
        ]

    @property
    def title(self) -> str:
        return self.figure.partition("_error")[0].replace("_", " ")

    def line(self) -> str:
        """For the terminal."""
        shares = [f"{each['source']} {each['share'] or 0.0:.0%}" for each in self.entries()]
        return f"Error budget of the {self.title}: {', '.join(shares)}."

    def table(self) -> Table:
        rows: list[Sequence[object]] = [
            [each["source"], each["rms"], f"{each['share'] or 0.0:.1%}"] for each in self.entries()
        ]
        rows.append(["all", math.sqrt(self.total), "100%"])
        header = [f"Source of the error in {self.title}", f"RMS, {unit_text(self.figure)}", "Share"]
        return Table(header, rows)


def _errors(rows: Iterable[Row]) -> dict[str, dict[int, Floats]]:
    """By figure and run."""
    errors: dict[str, dict[int, Floats]] = {}
    for row in rows:
        for figure, error in row.final_errors.items():
            errors.setdefault(figure, {})[row.run] = np.array(error)
    return errors


def budgets_of(whole: Iterable[Row], variants: Mapping[str, Iterable[Row]]) -> list[ErrorBudget]:
    """Over the runs that gave an estimate each time."""
    of_variant = {name: _errors(rows) for name, rows in variants.items()}
    budgets = []
    for figure, own in _errors(whole).items():
        others = {name: errors.get(figure, {}) for name, errors in of_variant.items()}
        if not (runs := [run for run in own if all(run in each for each in others.values())]):
            continue
        errors = {name: np.array([each[run] for run in runs]) for name, each in others.items()}
        parts = {name: each - errors[NOISE] for name, each in errors.items()}
        parts |= {FLOOR: errors[FLOOR], NOISE: errors[NOISE] - errors[FLOOR]}
        squares = {name: float((part**2).sum(axis=1).mean()) for name, part in parts.items()}
        total = float(np.mean([own[run] @ own[run] for run in runs]))
        ranked = dict(sorted(squares.items(), key=lambda each: -each[1]))
        ranked[INTERPLAY] = total - sum(squares.values())
        budgets.append(ErrorBudget(figure, total, ranked, len(runs)))
    if not budgets:
        raise BadInput(
            "--error-budget needs a final error, and no run has both estimate and truth."
        )
    return budgets


def _plot(budgets: Sequence[ErrorBudget]) -> Plot:
    sources = list(budgets[0].squares)
    figure, grid = new_figure(1, len(budgets), 1.0 + 0.4 * len(sources), sharey=True)
    colours = [COLOURS[7] if source == INTERPLAY else COLOURS[0] for source in sources]
    for axes, budget in zip(grid.flat, budgets, strict=True):
        shares = [100 * budget.squares[source] / (budget.total or 1.0) for source in sources]
        axes.bar_label(axes.barh(sources, shares, color=colours), fmt="%.0f%%", padding=3)
        axes.margins(x=0.15)
        axes.set(xlabel=f"% of the squared error in {budget.title}")
    grid[0, 0].invert_yaxis()
    return finish(figure, "Each source's share of the mean square of the final error.")


def budget_section(budgets: Sequence[ErrorBudget], runs: int) -> Section:
    blocks: list[Block] = [
        Text(
            "Each source was flown with the measurement noise alone, on the same random numbers, "
            "and with the filter's settings as they are. Its RMS is that of the change it made. "
            f"'{INTERPLAY.capitalize()}' is what is left: they may add to each other or cancel, "
            f"and so may chance, by about {show(round(100 / math.sqrt(budgets[0].runs)))}%."
        )
    ]
    if budgets[0].runs < runs:
        left_out = f"{runs - budgets[0].runs:,} of {runs:,} runs"
        blocks.append(Text(f"{left_out} are left out: some source left no estimate.", warning=True))
    return Section("Error budget", [*blocks, _plot(budgets), *(each.table() for each in budgets)])
