"""Draws the plots of docs/validation/ from the CSV files there. It measures nothing.

The first line of each CSV file gives the command that measured its numbers.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

FOLDER = Path(__file__).resolve().parent.parent / "docs/validation"
# Colours that stay apart for colour-blind readers. Each series has a marker of its own too.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
MARKERS = "osD^vP"
Row = dict[str, str]


@dataclass(frozen=True)
class Panel:
    column: str
    label: str
    scale: str = "log"
    line_at: float | None = None
    sigma_column: str | None = None


@dataclass(frozen=True)
class Plot:
    """A dot for each row of a table. Its first column names a line, and `series` a marker."""

    table: str
    series: str | None
    panels: tuple[Panel, ...]


def nees(column: str = "nees", label: str = "NEES") -> Panel:
    return Panel(column, f"{label} (1 is honest)", line_at=1.0)


SWARM_PANELS = (
    Panel("whole_pass_m", "error, whole pass, m"),
    Panel("last_60_percent_m", "error, last 60%, m"),
    nees("final_nees", "final NEES"),
)
PLOTS = {
    "cislunar": Plot(
        "cislunar",
        "method",
        (
            Panel("outside_10_percent", "runs that fail, %", "linear"),
            Panel("final_error_m", "final position error, m"),
            nees(),
        ),
    ),
    "cislunar-day-2": Plot(
        "cislunar",
        "method",
        (
            Panel("day_2_error_km", "position error on day 2, km"),
            Panel("day_2_sigma_km", "the filter's own sigma on day 2, km"),
        ),
    ),
    "cruise": Plot(
        "cruise",
        "source",
        (
            Panel("position_3_sigma_km", "final position, 3 sigma, km"),
            Panel("velocity_3_sigma_m_s", "final velocity, 3 sigma, m/s"),
        ),
    ),
    "pose": Plot(
        "pose",
        "light",
        (
            Panel("position_mm", "position, mm"),
            Panel("velocity_um_s", "velocity, µm/s"),
            Panel("mrp_1e-4", "attitude, MRP / 1e-4"),
            Panel("rate_urad_s", "rate, µrad/s"),
            nees(),
        ),
    ),
    "rendezvous": Plot(
        "rendezvous",
        "method",
        (
            Panel("position_m", "position error, m", "linear"),
            Panel("shape_m", "shape error, m", "linear"),
            Panel("a_m", "error in a, m", "linear"),
            nees(),
            Panel("failed_percent", "runs that fail, %", "linear"),
        ),
    ),
    "rendezvous-range": Plot(
        "rendezvous-range",
        "method",
        (
            Panel(
                "dl_error_m", "error of dl, with the reported sigma, m", "linear", 0.0, "dl_sigma_m"
            ),
        ),
    ),
    "swarm": Plot("swarm", None, SWARM_PANELS),
    "swarm-networks": Plot("swarm-networks", None, SWARM_PANELS),
}


def read_rows(table: str) -> list[Row]:
    lines = (FOLDER / f"{table}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def line_of(row: Row) -> str:
    return next(iter(row.values()))


def draw_panel(axes: Axes, panel: Panel, lines: list[str], series: dict[str, list[Row]]) -> None:
    for number, (name, rows) in enumerate(series.items()):
        measured = [row for row in rows if row[panel.column]]
        # Each series has its own height within a line, so that equal values hide nothing.
        shift = 0.8 * ((number + 0.5) / len(series) - 0.5)
        sigmas = (
            [float(row[panel.sigma_column]) for row in measured] if panel.sigma_column else None
        )
        axes.errorbar(
            [float(row[panel.column]) for row in measured],
            [lines.index(line_of(row)) + shift for row in measured],
            xerr=sigmas,
            fmt=MARKERS[number],
            color=COLOURS[number],
            markerfacecolor="white" if name.startswith("paper") else COLOURS[number],
            markersize=5,
            label=name,
        )
    for line in range(0, len(lines), 2):
        axes.axhspan(line - 0.5, line + 0.5, color="0.94", zorder=0)
    if panel.line_at is not None:
        axes.axvline(panel.line_at, color="0.3", linewidth=0.8, zorder=1)
    axes.set_xscale(panel.scale)
    if panel.scale == "log":
        least, most = axes.get_xlim()
        if most < 200 * least:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        if most < 1e5:
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(panel.label)
    axes.grid(axis="x", color="0.85")


def draw(plot: Plot) -> Figure:
    rows = read_rows(plot.table)
    lines = list(dict.fromkeys(map(line_of, rows)))
    series: dict[str, list[Row]] = {}
    for row in rows:
        if any(row[panel.column] for panel in plot.panels):
            series.setdefault(row[plot.series] if plot.series else "", []).append(row)
    height_inches = 1.0 + len(lines) * (0.2 + 0.055 * len(series))
    figure = Figure(figsize=(11.0, height_inches), layout="constrained")
    all_axes = figure.subplots(1, len(plot.panels), sharey=True, squeeze=False)[0]
    for axes, panel in zip(all_axes, plot.panels, strict=True):
        draw_panel(axes, panel, lines, series)
    all_axes[0].set_yticks(range(len(lines)), lines)
    all_axes[0].set_ylim(len(lines) - 0.5, -0.5)
    if plot.series:
        handles, names = all_axes[0].get_legend_handles_labels()
        figure.legend(handles, names, loc="outside upper center", ncols=len(names), frameon=False)
    return figure


def main() -> None:
    for name, plot in PLOTS.items():
        draw(plot).savefig(FOLDER / f"{name}.png", dpi=85, metadata={"Software": None})


if __name__ == "__main__":
    main()
