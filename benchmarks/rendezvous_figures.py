"""Prints the figures of docs/validation/rendezvous.md. Name some of them to print only those."""

import functools
import importlib.util
import itertools
import sys
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from flightground.cases.load import load_scenario
from flightground.missions.rendezvous.accuracy import model_errors
from flightground.missions.rendezvous.truth import starting_states
from flightground.page.blocks import show
from flightpil.analysis.replay import replay
from flightpil.records.navigator import load_navigator
from flightsw.navigators.rendezvous.records import Kind
from tabling import HOST_C, Part, campaign_figures, fly, print_header, print_row, run_parts

RUNS = 200
TIMED_SEEDS = 20
CASES = [f"leo{orbit}-ro{relative}" for orbit in (1, 2) for relative in (1, 2, 3)]
METHODS = ("consistent", "lsq", "published")
# The paper's one guess error, in m: the six relative elements, then the observer's a.
PAPER_GUESS_ERROR_M = np.array([-129.7, 917.4, 17.7, 75.5, -59.2, 184.4, -538.2])
# The error and sigma of dl that the paper gives for it, in m, by case and number of bearings.
PAPER_RESULTS_M = {
    ("leo1-ro1", 60): (826, 837),
    ("leo1-ro2", 60): (817, 928),
    ("leo1-ro3", 60): (-1887, 80),
    ("leo2-ro1", 60): (877, 483),
    ("leo2-ro2", 60): (897, 547),
    ("leo2-ro3", 60): (-2715, 76),
    ("leo1-ro1", 4): (868, 1081),
    ("leo1-ro2", 4): (849, 1104),
    ("leo1-ro3", 4): (45, 969),
    ("leo2-ro1", 4): (860, 1081),
    ("leo2-ro2", 4): (836, 1108),
    ("leo2-ro3", 4): (-115, 1584),
}
COLUMNS = {
    "position, m": "position_rmse_m",
    "velocity, m/s": "velocity_rmse_m_s",
    "shape, m": "shape_rmse_m",
    "a, m": "observer_a_rmse_m",
    "NEES": "nees",
}
Rows = Iterator[Iterable[object]]


def campaign(case: str, *overrides: str) -> dict[str, float]:
    return campaign_figures(f"rendezvous-{case}", overrides, RUNS)


def model() -> Rows:
    yield "eccentricity", "orbits", "position, m", "direction, arcsec"
    for eccentricity, orbits in itertools.product((0.0016, 0.0, 0.05), (2, 10)):
        errors = []
        for case in CASES:
            simulation = load_scenario(f"rendezvous-{case}", [f"true_e={eccentricity}"]).simulation
            assert simulation is not None
            errors.append(model_errors(starting_states(simulation), orbits))
        yield eccentricity, orbits, *np.max(errors, axis=0).round(2).tolist()


def campaigns() -> Rows:
    yield "method", "bearings", "case", *COLUMNS, "failed"
    for method, count, case in itertools.product(METHODS, (60, 4), CASES):
        figures = campaign(case, f"method={method}", f"measurements={count}")
        failed = f"{figures['failure_rate']:.1%}"
        yield method, count, case, *(figures[key] for key in COLUMNS.values()), failed


def paper() -> Rows:
    yield "case", "bearings", "paper", "`published`", "`consistent`"
    for (name, count), stated in PAPER_RESULTS_M.items():
        cells = [
            stated,
            *(_from_paper_guess(name, count, each) for each in ("published", "consistent")),
        ]
        yield name, count, *(f"{error:.0f} ± {sigma:.0f}" for error, sigma in cells)


def _from_paper_guess(name: str, count: int, method: str) -> tuple[float, float]:
    """The mean error and median sigma of dl, over 30 draws of the noise."""
    simulation = load_scenario(f"rendezvous-{name}").simulation
    assert simulation is not None
    true = starting_states(simulation).tolist()
    overrides = {
        "method": method,
        "measurements": count,
        "relative_m": (true[:6] + PAPER_GUESS_ERROR_M[:6]).tolist(),
        "observer_a_km": (true[9] + PAPER_GUESS_ERROR_M[6]) / 1e3,
        "observer_sigma_m": [1000.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    }
    settings = [f"{key}={value}" for key, value in overrides.items()]
    results = []
    for run in range(30):
        facts = fly(f"rendezvous-{name}", *settings, run=run)[0].facts()
        if "relative_m" in facts:
            results.append((facts["relative_m"][1] - true[1], facts["relative_sigma_m"][1]))
    errors_m, sigmas_m = np.transpose(results)
    return float(errors_m.mean()), float(np.median(sigmas_m))


def outliers() -> Rows:
    keys = ("position_rmse_m", "shape_rmse_m", "observer_a_rmse_m")
    yield "case", "sigmas", "missed", "clean ones rejected", "position", "shape", "a"
    for case in CASES:
        clean = campaign(case)
        for most in (20, 500):
            spoilt = campaign(case, "outliers=6", f"outlier_sigmas=20,{most}")
            missed = round(RUNS * spoilt["outliers_missed"])
            wrongly = round(RUNS * (spoilt["bearings_rejected"] - 6)) + missed
            growth = (f"{spoilt[key] / clean[key] - 1:+.1%}" for key in keys)
            yield case, "20" if most == 20 else f"20 to {most}", missed, wrongly, *growth


def variations() -> Rows:
    yield "case", "settings", *COLUMNS, "sigma of dl, m", "failed"
    rows = [
        ("manoeuvre",),
        ("manoeuvre", "estimate_time_s=last"),
        ("manoeuvre", "prior_time_s=9000"),
        *((case, "estimate_time_s=last") for case in CASES),
        ("leo2-ro3", "points=simplex"),
        ("leo2-ro1", "measurements=600"),
        ("leo2-ro1", "orbits=10"),
        ("leo1-ro3", "orbits=10"),
        ("leo1-ro1", "orbits=30", "measurements=200"),
    ]
    for case, *overrides in rows:
        figures = campaign(case, *overrides)
        values = (figures[key] for key in (*COLUMNS.values(), "along_track_sigma_m"))
        yield (
            case,
            " ".join(f"`{each}`" for each in overrides),
            *values,
            f"{figures['failure_rate']:.1%}",
        )


def _solve_ms(name: str, seed: int, *overrides: str) -> float:
    """Storing the batch, every iteration and one estimate: the quickest of five passes."""
    _, (tape,) = fly(f"rendezvous-{name}", *overrides, seed=seed)
    costs_ns = replay(HOST_C, load_navigator("rendezvous"), tape, repeats=5).costs.min(axis=0)
    solving = np.isin(tape.inputs["kind"], (Kind.MEASURE, Kind.MANOEUVRE, Kind.ITERATE))
    return float(costs_ns[solving].sum() + costs_ns[-1]) / 1e6


def speed() -> Rows:
    yield "case", "setting", "60: median, ms", "60: worst, ms", "600: median, ms", "ratio"
    rows = [
        *((case, "method=consistent") for case in CASES),
        ("leo2-ro3", "points=simplex"),
        ("leo2-ro3", "method=lsq"),
        ("leo2-ro3", "method=published"),
    ]
    for name, setting in rows:
        few, many = (
            [_solve_ms(name, seed, setting, f"measurements={count}") for seed in range(TIMED_SEEDS)]
            for count in (60, 600)
        )
        figures = np.median(few), max(few), np.median(many), np.median(many) / np.median(few)
        yield name, f"`{setting}`", *np.round(figures, 2).tolist()


def print_table(table: Callable[[], Rows]) -> None:
    rows = ([show(cell) for cell in row] for row in table())
    print_header(table.__name__, next(rows))
    for row in rows:
        print_row(row)


PARTS: dict[str, Part] = {
    table.__name__: functools.partial(print_table, table)
    for table in (model, campaigns, paper, outliers, variations, speed)
}

if __name__ == "__main__":
    if importlib.util.find_spec("brahe") is None:
        sys.exit("These figures rest on the full truth: pip install 'flightsw[brahe]'.")
    sys.exit(run_parts(__doc__, PARTS))
