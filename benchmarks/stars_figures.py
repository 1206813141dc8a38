"""Prints the figures of docs/stars.md. The photographs are those that it credits."""

import dataclasses
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from flightground.base.units import ARCSEC_RAD
from flightground.formats.images import read_photograph
from flightground.formats.star_list import hipparcos
from flightground.formats.tdm import unit_vectors
from flightground.missions.stars.camera import boresight_of
from flightground.missions.stars.catalogue import Catalogue
from flightground.missions.stars.flight import StarsFlight
from flightground.missions.stars.sightings import sighting_nees
from flightground.solve.attempts import Attempt, Solver
from flightground.solve.request import Circumstances, Request
from flightpil.analysis.replay import replay
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator
from flightpil.records.tape import Tape
from flightsw.navigators.stars.records import REACH_PX, Kind, Outcome
from tabling import HOST_C, campaign_figures, fly, missed_bars, print_header, print_row, run_parts

SEED = 20270301
PHOTOGRAPHS = Path(__file__).resolve().parents[2] / "shared/data/stars"
# By cedar-solve 0.5.1: the middle's right ascension and declination, and the field, in degrees.
PEER = {
    "esa-alt40-azm135.tiff": (230.66850, 11.03550, 11.422),
    "esa-alt40-azm45.tiff": (172.36873, 57.64915, 11.425),
    "esa-alt40-az135.tiff": (296.75666, 11.31380, 11.424),
    "esa-alt40-az45.tiff": (355.20594, 58.15249, 11.425),
    "hale_bopp.jpg": (42.45478, 45.80023, 15.453),
    "jan1_g90_e50ms.jpg": (53.20257, 13.27443, 10.949),
    "orion_trees.jpg": (86.85332, 0.49754, 10.178),
    "pleiades.jpg": (56.18008, 25.46305, 10.167),
    "test2_g100_e50ms.jpg": (282.93331, 20.79556, 10.929),
}
FIELD_ERROR = 0.1
BRIGHT_MAGNITUDE = 6.0
_SEARCH_PX = 5.0


def solved(path: Path, field_deg: float) -> tuple[Attempt, Tape]:
    solver = Solver(hipparcos(), Request(field_deg, FIELD_ERROR), HOST_C)
    return solver.solve(read_photograph(path), Circumstances(), False)


def miss_arcsec(attempt: Attempt, name: str) -> float:
    """From the peer's solution."""
    theirs = unit_vectors(np.radians([PEER[name][:2]]))[0]
    ours = boresight_of(attempt.solution["quaternion"])
    return float(np.linalg.norm(ours - theirs)) / ARCSEC_RAD if attempt.is_solved else math.inf


def without(catalogue: Catalogue, star: int) -> Catalogue:
    groups = catalogue.groups[(catalogue.groups != star).all(axis=1)]
    stars = catalogue.stars[np.arange(len(catalogue.stars)) != star]
    return dataclasses.replace(catalogue, stars=stars, groups=groups - (groups > star))


def left_out(attempt: Attempt, tape: Tape) -> list[float]:
    """The NEES of each bright star in the frame, measured as a planet. NaN if it was not."""
    catalogue, optics, solution = attempt.catalogue, attempt.optics, attempt.solution
    directions = catalogue.stars.at(catalogue.year + 0.5)
    in_camera = Rotation.from_quat(solution["quaternion"]).apply(directions, inverse=True)
    bright = np.flatnonzero(
        (in_camera[:, 2] > 0.9) & (catalogue.stars.magnitudes <= BRIGHT_MAGNITUDE)
    )
    fitted = dataclasses.replace(
        optics, focal_px=float(solution["focal_px"]), distortion=float(solution["distortion"])
    )
    places_px = fitted.pixels_of(in_camera[bright])
    margins_px = np.minimum(places_px, np.subtract(optics.size_px, 1) - places_px).min(axis=1)
    navigator, values = load_navigator("stars"), []
    inputs = np.append(tape.inputs, tape.inputs[-1:])
    inputs[-1]["kind"] = Kind.SIGHT
    for star in bright[margins_px > REACH_PX].tolist():
        config = tape.config.copy()
        without(catalogue, star).fill(config["catalogue"], catalogue.year)
        inputs[-1]["direction"] = directions[star]
        inputs[-1]["radius_rad"] = _SEARCH_PX / optics.focal_px
        with HOST_C.open(navigator) as session:
            session.start(config)
            sight = session.play(inputs).outputs[-1:]
        is_sighted = sight["outcome"][0] == Outcome.SIGHTED
        values.append(
            sighting_nees(sight["target"], directions[[star]])[0] if is_sighted else math.nan
        )
    return values


def photographs() -> Iterator[str]:
    if not PHOTOGRAPHS.exists():
        print(f"\nThe photographs are not in {PHOTOGRAPHS}.")
        return
    header = ["photograph", "stars", "from the peer, arcsec", "bright stars", "measured", "NEES"]
    print_header("Photographs, with the field 5% too wide and 5% too narrow", header)
    every = []
    for name, (*_, field_deg) in PEER.items():
        results = [solved(PHOTOGRAPHS / name, field_deg * each) for each in (1.05, 0.95)]
        miss = max(miss_arcsec(attempt, name) for attempt, _ in results)
        values = np.array(left_out(*results[0]))
        every += values.tolist()
        stars, measured = results[0][0].solution["star_count"], np.isfinite(values).sum()
        print_row([name, stars, f"{miss:.1f}", len(values), measured, f"{np.nanmean(values):.2f}"])
        yield from missed_bars(name, {"arcsec": miss}, {"arcsec": (0, 10 if "esa" in name else 60)})
    nees = float(np.nanmean(every))
    print_row(["all", "", "", len(every), np.isfinite(every).sum(), f"{nees:.2f}"])
    yield from missed_bars("stars as planets", {"NEES": nees}, {"NEES": (0.5, 2.0)})


def _skies(runs: int, *overrides: str) -> tuple[int, int, int, float]:
    """The frames, those solved, those solved wrongly, and their mean NEES."""
    frames = count = wrong = 0
    total = 0.0
    for run in range(runs):
        flight = fly("stars-centroids", *overrides, seed=SEED, run=run)[0]
        assert isinstance(flight, StarsFlight)
        frames, count = frames + len(flight.frames), count + len(flight.solved)
        if len(flight.solved):
            figures = flight.own_figures(flight.paths[1])
            wrong += int(figures["wrong_frames"])
            total += figures["frames_nees"] * len(flight.solved)
    return frames, count, wrong, total / count if count else math.nan


def skies() -> Iterator[str]:
    print_header("Simulated skies, with no prior", ["sky", "frames", "solved", "wrongly", "NEES"])
    rendered = ("frames=10", "rendered_frames=10", "centroid_sigma_px=0.01")
    for title, runs, least_solved, *overrides in (
        ("centroids", 100, 0.99),
        ("centroids, on Hipparcos", 100, 0.99, "real_stars=true"),
        ("rendered", 20, 0.99, *rendered),
        ("rendered, through cloud", 20, 0.0, *rendered, "cloud=0.8"),
        ("rendered, half behind a bright body", 20, 0.0, *rendered, "foreground_share=0.5"),
        ("centroids, 30 false stars", 10, 0.0, "false_stars=30"),
        ("random dots", 100, 0.0, "sky=random"),
        ("mirrored", 100, 0.0, "sky=mirrored"),
        ("mirrored, on Hipparcos", 100, 0.0, "sky=mirrored", "real_stars=true"),
    ):
        frames, count, wrong, nees = _skies(runs, "method=blind", *overrides)
        print_row([title, f"{frames:,}", f"{count:,}", wrong, f"{nees:.2f}" if count else ""])
        found = {"wrong": wrong, "solved": count / frames}
        yield from missed_bars(title, found, {"wrong": (0, 0), "solved": (least_solved, 1)})


def prior() -> None:
    print_header("SOLVE on cortex-m7-emu, in millions of instructions", ["frames", "mean", "most"])
    slewing = "stars-centroids", "slew_deg=1", "frames=50"
    with open_engines(["cortex-m7-emu"]) as (engine,):
        for title, case in (
            ("with no prior", (*slewing, "method=blind")),
            ("with the last solution as the prior", (*slewing, "method=tracking")),
            ("stars-stress", ("stars-stress",)),
        ):
            tape = fly(*case, seed=SEED)[1][0]
            costs = replay(engine, load_navigator("stars"), tape).costs[0] / 1e6
            solves = costs[tape.inputs["kind"] == Kind.SOLVE]
            solves = solves[1:] if len(solves) > 1 else solves  # The first has no prior.
            print_row([title, f"{solves.mean():.2f}", f"{solves.max():.2f}"])


def cruise() -> Iterator[str]:
    print_header("cruise-mars-images, 30 runs", ["position RMSE, km", "NEES", "failed"])
    found = campaign_figures("cruise-mars-images", (), 30, SEED)
    print_row(
        [f"{found['position_rmse_m'] / 1e3:.0f}", f"{found['nees']:.2f}", found["failure_rate"]]
    )
    yield from missed_bars("cruise-mars-images", found, {"nees": (0.5, 1.5)})


if __name__ == "__main__":
    parts = {"photographs": photographs, "skies": skies, "prior": prior, "cruise": cruise}
    sys.exit(run_parts(__doc__, parts, SEED))
