"""Races the star camera against cedar-solve, from 1024 by 768 pixels to an attitude."""

import json
import subprocess
import sys
import tempfile
import venv
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from PIL import Image

from flightground.base.units import ARCSEC_RAD
from flightground.formats.tdm import unit_vectors
from flightground.missions.stars.camera import boresight_of
from flightground.missions.stars.flight import StarsFlight
from flightpil.analysis.replay import replay
from flightpil.base.errors import TargetError
from flightpil.records.navigator import load_navigator
from stars_figures import FIELD_ERROR, PHOTOGRAPHS, SEED, solved
from tabling import HOST_C, fly, print_header, print_row

PEER = "cedar-solve==0.5.1"
FIELD_DEG = 11.4
ROUNDS = 9
GOAL = 10.0
HEADER = ("frame", "host C, ms", "cedar-solve, ms", "times faster")
_AGREEMENT_ARCSEC = 60.0
_HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Heat:
    """Each time is the best of the rounds, with the image in memory and the catalogue built."""

    frame: str
    ours_ms: float
    peers_ms: float

    @property
    def times_faster(self) -> float:
        return self.peers_ms / self.ours_ms

    def row(self) -> list[str]:
        return [
            self.frame,
            f"{self.ours_ms:.2f}",
            f"{self.peers_ms:.1f}",
            f"{self.times_faster:.1f}",
        ]


def _peers_python() -> Path:
    """It pins an old NumPy, so it has an environment of its own."""
    folder = _HERE.parent / "build" / PEER.replace("==", "-")
    if not (folder / "installed").exists():
        venv.create(folder, clear=True, with_pip=True)
        if subprocess.run(
            [folder / "bin/python", "-I", "-m", "pip", "install", "-q", PEER]
        ).returncode:
            raise TargetError(f"cannot install {PEER}.")
        (folder / "installed").touch()
    return folder / "bin/python"


def _frames(folder: Path) -> list[Path]:
    """Four rendered from Hipparcos, and the four photographs of that size if they are here."""
    keys = f"field_of_view_deg={FIELD_DEG}", "real_stars=true", "faintest_magnitude=7.5", "frames=4"
    clean = "false_stars=0", "hot_pixels=0", "true_distortion=0"
    flight = fly("stars-sky", *keys, *clean, seed=SEED)[0]
    assert isinstance(flight, StarsFlight)
    paths = [folder / f"rendered-{number}.tiff" for number in range(len(flight.frames))]
    for path, frame in zip(paths, flight.frames, strict=True):
        pixels = flight.pixels_at(frame.time_s)
        assert pixels is not None
        Image.fromarray(pixels).save(path)
    return [*paths, *sorted(PHOTOGRAPHS.glob("esa-*.tiff"))]


def _heat(path: Path, python: Path) -> Heat:
    command = [python, "-I", _HERE / "peers/cedar.py", FIELD_DEG, FIELD_ERROR, ROUNDS, path]
    theirs = json.loads(subprocess.check_output(list(map(str, command)), stderr=subprocess.DEVNULL))
    attempt, tape = solved(path, FIELD_DEG)
    costs_ns = replay(HOST_C, load_navigator("stars"), tape, repeats=ROUNDS).costs
    if None in theirs["angles_deg"] or not attempt.is_solved or attempt.view.binning > 1:
        raise TargetError(f"{path.name} was not solved by both at the first try.")
    miss = unit_vectors(np.radians([theirs["angles_deg"]]))[0] - boresight_of(
        attempt.solution["quaternion"]
    )
    if np.linalg.norm(miss) > _AGREEMENT_ARCSEC * ARCSEC_RAD:
        raise TargetError(f"the two solutions of {path.name} differ.")
    return Heat(path.name, costs_ns.sum(axis=1).min() / 1e6, theirs["ms"])


def race() -> list[Heat]:
    python = _peers_python()
    with tempfile.TemporaryDirectory() as folder:
        return [_heat(path, python) for path in _frames(Path(folder))]


@click.command(help=__doc__)
def main() -> None:
    print_header("From pixels to attitude", HEADER)
    heats = race()
    for heat in heats:
        print_row(heat.row())
    sys.exit(min(heat.times_faster for heat in heats) < GOAL)


if __name__ == "__main__":
    main()
