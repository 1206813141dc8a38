"""What is the star camera's own in a run's result: its frames, their dots and its sightings."""

import functools
import pathlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from flightground.base.norms import lengths, rms
from flightground.base.units import ARCSEC_RAD, Floats
from flightground.flight.estimates import Path, nees
from flightground.flight.result import CaseFiles, Flight
from flightground.formats.star_list import Stars
from flightground.formats.tables import Columns
from flightground.formats.tdm import angles_of
from flightground.formats.track import truth_columns
from flightground.missions.angles import names_of
from flightground.missions.stars.camera import Frame, Pixels
from flightground.missions.stars.catalogue import BLEND_MAGNITUDES, Catalogue
from flightground.missions.stars.picture import picture
from flightground.missions.stars.settings import Settings
from flightground.missions.stars.sightings import (
    dot_columns,
    sighting_columns,
    sighting_nees,
    stacked,
)
from flightground.page.blocks import Block
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Records
from flightsw.navigators.stars.records import Kind, Outcome

TRUTH_LABELS = ("qx", "qy", "qz", "qw")
# An attitude with a larger NEES is off by over 8 sigma, which no honest one is.
WRONG_NEES = 25.0
_FRAME_FIELDS = (
    "dot_count", "star_count", "focal_px", "focal_sigma_px", "distortion", "distortion_sigma",
    "centroid_sigma_px", "log_odds",
)  # fmt: skip


@dataclass(frozen=True)
class Truth:
    """Of one simulated frame."""

    quaternion: Floats
    planet: Floats | None
    """Its apparent direction."""


@dataclass(frozen=True)
class StarsFlight(Flight):
    settings: Settings
    stars: Stars
    catalogue: Catalogue
    frames: list[Frame]
    truths: list[Truth]

    @functools.cached_property
    def solves(self) -> Records:
        return self.log.outputs_of(Kind.SOLVE)

    @functools.cached_property
    def solved(self) -> Records:
        return self.solves.compress(self.solves["outcome"] == Outcome.SOLVED)

    @functools.cached_property
    def sighted(self) -> Records:
        sights = self.log.outputs_of(Kind.SIGHT)
        return sights.compress(sights["outcome"] == Outcome.SIGHTED)

    def _frame_numbers(self, outputs: Records) -> list[int]:
        times_s = [each.time_s for each in self.frames]
        return list(np.searchsorted(times_s, outputs["time_s"]).clip(max=len(times_s) - 1))

    def pixels_at(self, time_s: float) -> Pixels | None:
        """From the strips that the navigator was given."""
        log, (width, height) = self.log, self.settings.image_px
        rows = np.flatnonzero((log.kinds == Kind.STRIP) & (log.inputs_s == time_s))
        pixels = np.zeros((height, width), np.uint16)
        for strip in log.inputs[rows]:
            first, count = int(strip["first_row"]), int(strip["row_count"])
            pixels[first : first + count] = strip["pixels"][: count * width].reshape(count, width)
        return pixels if len(rows) else None

    def own_figures(self, path: Path) -> dict[str, float]:
        """Each frame stands alone, so every one is scored, and not only the last."""
        track, known = path.track, path.track.rows_with_truth()
        assert track.errors is not None
        values = np.array([nees(track.errors[row], track.covariances[row]) for row in known])
        figures = {
            "unsolved_share": 1.0 - len(self.solved) / len(self.frames),
            "wrong_frames": int((values > WRONG_NEES).sum()),
            "frames_nees": float(values.mean()),
            "pointing_error_arcsec": rms(lengths(track.errors[known, :2])) / ARCSEC_RAD,
            "roll_error_arcsec": rms(track.errors[known, 2]) / ARCSEC_RAD,
        }
        if self.truths and len(self.sighted):
            planets = np.array(
                [self.truths[each].planet for each in self._frame_numbers(self.sighted)]
            )
            targets = self.sighted["target"]
            figures["target_error_arcsec"] = (
                rms(lengths(targets["direction"] - planets)) / ARCSEC_RAD
            )
            figures["target_nees"] = float(sighting_nees(targets, planets).mean())
        return figures

    def hints(self) -> list[str]:
        if 2 * len(self.solved) >= len(self.solves):
            return []
        return [
            "Check field_of_view_deg, which is across the width, and that no image is mirrored."
        ]

    def facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {
            "frames": len(self.frames),
            "frames_solved": len(self.solved),
            "targets_sighted": len(self.sighted),
            "catalogue": self.stars.source,
            "catalogue_stars": len(self.catalogue.stars),
            "catalogue_magnitude": self.catalogue.magnitude,
        }
        for name in ("star_count", "focal_px", "distortion", "centroid_sigma_px"):
            facts[f"median_{name}"] = (
                float(np.median(self.solved[name])) if len(self.solved) else None
            )
        return facts

    def _frame_columns(self) -> Columns:
        solves = self.solves
        return {
            **truth_columns(TRUTH_LABELS, solves["time_s"], solves["quaternion"]),
            "outcome": names_of(Outcome, solves["outcome"]),
            **{name: solves[name] for name in _FRAME_FIELDS},
        }

    def tables(self) -> dict[str, Columns]:
        tables = {"estimates": self.track().columns(), "frames": self._frame_columns()}
        if len(self.solves):
            tables["dots"] = stacked(
                [
                    {"time_s": np.full(each["dot_count"], each["time_s"])}
                    | dict(dot_columns(each, self.catalogue))
                    for each in self.solves
                ]
            )
        angles = sighting_columns(self.sighted["target"])
        return tables | {"sightings": {"time_s": self.sighted["time_s"], **angles}}

    def blocks(self) -> list[Block]:
        output = self.solved[0]
        pixels = self.pixels_at(float(output["time_s"]))
        targets = self.sighted["target"]["dot"][self.sighted["time_s"] == output["time_s"]]
        dots = dot_columns(output, self.catalogue)
        return [picture(pixels, self.settings.image_px, dots, next(iter(targets), None))]

    def as_case(self, folder: pathlib.Path) -> CaseFiles:
        frames, is_rendered = self.frames, self.frames[0].dots is None
        if is_rendered != (frames[-1].dots is None):
            raise BadInput("a case has images or centroids, so render all of the frames or none.")
        times_s = np.array([each.time_s for each in frames])
        listed = dict(_frame_list(frames))
        limit = self.catalogue.magnitude + BLEND_MAGNITUDES
        quaternions = np.array([each.quaternion for each in self.truths])
        tables = {
            "catalogue": self.stars[self.stars.magnitudes <= limit].columns(),
            "truth": truth_columns(TRUTH_LABELS, times_s, quaternions),
        }
        if is_rendered:
            tables["images"] = {"image": _write_images(folder, self), **listed}
        else:
            dots = [each.dots for each in frames if each.dots is not None]
            counts = [len(each) for each in dots]
            columns = zip(
                ("column_px", "row_px", "flux", "sigma_px"), np.vstack(dots).T, strict=True
            )
            repeated = {name: np.repeat(values, counts) for name, values in listed.items()}
            tables["measurements"] = repeated | dict(columns)
        return CaseFiles(self.settings, tables)


def _frame_list(frames: list[Frame]) -> Columns:
    times_s = np.array([each.time_s for each in frames])
    velocities_km_s = np.array([each.velocity_km_s for each in frames])
    columns = dict(truth_columns(("vx_km_s", "vy_km_s", "vz_km_s"), times_s, velocities_km_s))
    if targets := [each.target for each in frames if each.target is not None]:
        angles_rad = angles_of(np.array([each.direction for each in targets]))
        columns["ra_rad"], columns["dec_rad"] = angles_rad.T
        columns["radius_rad"] = np.array([each.radius_rad for each in targets])
    return columns


def _write_images(folder: pathlib.Path, flight: StarsFlight) -> Any:
    """Returns their names."""
    (folder / "frames").mkdir()
    names = [f"frames/{number:06}.png" for number in range(len(flight.frames))]
    for name, frame in zip(names, flight.frames, strict=True):
        pixels = flight.pixels_at(frame.time_s)
        assert pixels is not None
        Image.fromarray(pixels).save(folder / name, compress_level=1)
    return np.array(names)
