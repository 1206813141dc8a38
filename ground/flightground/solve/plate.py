"""What became of one photograph, in its own pixels and in angles on the sky."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flightground.base.norms import rms
from flightground.base.units import ARCSEC_RAD
from flightground.formats.star_list import east_and_north
from flightground.formats.tables import Columns
from flightground.formats.tdm import angles_of
from flightground.missions.stars.sightings import dot_columns, sighting_columns
from flightground.solve.attempts import Attempt
from flightground.solve.request import Circumstances
from flightpil.records.navigator import Records
from flightsw.navigators.stars.records import Outcome

FIGURES = (
    "ra_deg", "dec_deg", "roll_deg", "sigma_arcsec", "roll_sigma_arcsec", "field_deg",
    "distortion", "residual_arcsec", "quaternion",
)  # fmt: skip
# With no predicted place, a dot must be so much brighter than the catalogue's limit. A fainter one
# is likely a red or variable star.
_SURE_MAGNITUDES = 1.5
_NOT_SIGHTED = {
    Outcome.NOT_SEEN: "no dot is there, but for stars",
    Outcome.AMBIGUOUS: "there are several dots, and none is much the brightest",
    Outcome.CROWDED: "its dot is too near a star or another dot to be measured",
    Outcome.NOT_SOLVED: "the image is not solved",
}


@dataclass(frozen=True)
class Plate:
    path: Path
    size_px: tuple[int, int]
    known: Circumstances
    attempt: Attempt
    solves_mirrored: bool = False

    @property
    def is_solved(self) -> bool:
        return self.attempt.is_solved

    @functools.cached_property
    def dots(self) -> Columns:
        """In the photograph's own pixels."""
        columns = dict(dot_columns(self.attempt.solution, self.attempt.catalogue))
        view = self.attempt.view
        for name in columns.keys() & {"column_px", "row_px"}:
            columns[name] = view.binning * columns[name] + (view.binning - 1) / 2
        for name in ("sigma_px", "column_residual_px", "row_residual_px"):
            columns[name] = view.binning * columns[name]
        if view.is_flipped:
            columns["row_px"] = self.size_px[1] - 1 - columns["row_px"]
            columns["row_residual_px"] = -columns["row_residual_px"]
        return columns

    def _figures(self) -> dict[str, Any]:
        from scipy.spatial.transform import Rotation  # SciPy is slow to import.

        solution, optics = self.attempt.solution, self.attempt.optics
        right, down, forward = Rotation.from_quat(solution["quaternion"]).as_matrix().T
        angles_rad = angles_of(forward[None])
        north = east_and_north(angles_rad)[1][0]
        variances, focal_px = np.diag(solution["covariance"]), float(solution["focal_px"])
        edge_px = self.size_px[0] / 2 / self.attempt.view.binning
        edge_px *= 1.0 + float(solution["distortion"]) * (edge_px / optics.corner_px) ** 2
        misses_px = np.linalg.norm(solution["residuals_px"], axis=1)
        return {
            "ra_deg": math.degrees(angles_rad[0, 0]) % 360.0,
            "dec_deg": math.degrees(angles_rad[0, 1]),
            "roll_deg": math.degrees(math.atan2(-north @ right, -north @ down)) % 360.0,
            "sigma_arcsec": math.sqrt(variances[0] + variances[1]) / ARCSEC_RAD,
            "roll_sigma_arcsec": math.sqrt(variances[2]) / ARCSEC_RAD,
            "field_deg": math.degrees(2 * math.atan(edge_px / focal_px)),
            "distortion": float(solution["distortion"]),
            "residual_arcsec": rms(misses_px[misses_px > 0.0]) / focal_px / ARCSEC_RAD,
            "quaternion": solution["quaternion"].tolist(),
        }

    @property
    def why_not_solved(self) -> str | None:
        count = int(self.attempt.solution["dot_count"])
        if self.is_solved:
            return None
        if self.solves_mirrored:
            return (
                "it is a mirror image of the sky. Give --mirrored, or leave that out if you gave it"
            )
        if self.attempt.solution["outcome"] == Outcome.TOO_FEW_DOTS:
            return f"only {count} star-like dots were found, and it takes about 7 stars"
        return (
            f"no place in the sky fits its {count} dots beyond doubt. Check that --fov-deg is the "
            "field across the width"
        )

    @property
    def why_not_sighted(self) -> str | None:
        sight = self.attempt.sight
        if sight is None or sight["outcome"] != Outcome.SIGHTED:
            return (
                "it was not asked for"
                if sight is None
                else _NOT_SIGHTED[Outcome(int(sight["outcome"]))]
            )
        faintest = self.attempt.catalogue.magnitude - _SURE_MAGNITUDES
        if self.known.predicted is None and sight["target"]["magnitude"] > faintest:
            return "the brightest unnamed dot could be a faint star. Give its predicted place"
        return None

    @property
    def target(self) -> Records | None:
        sight = self.attempt.sight
        return None if sight is None or self.why_not_sighted else sight["target"]

    @property
    def strangers(self) -> Columns:
        """The dots that are not in the catalogue, with their angles."""
        solution = self.attempt.solution
        sightings = solution["strangers"][: solution["stranger_count"]]
        places = {name: self.dots[name][sightings["dot"]] for name in ("column_px", "row_px")}
        return places | dict(sighting_columns(sightings))

    def summary(self) -> dict[str, Any]:
        target = self.target
        angles = None if target is None else sighting_columns(target.reshape(1))
        return {
            "image": str(self.path),
            "solved": self.is_solved,
            **(self._figures() if self.is_solved else dict.fromkeys(FIGURES)),
            "stars": int(self.attempt.solution["star_count"]),
            "dots": int(self.attempt.solution["dot_count"]),
            "time_utc": self.known.time and self.known.time.on("UTC").texts()[0],
            "found": angles and {name: float(values[0]) for name, values in angles.items()},
            "problem": self.why_not_solved,
        }


def unread_summary(path: Path, problem: str) -> dict[str, Any]:
    """With the keys of a plate's."""
    nothing = dict.fromkeys((*FIGURES, "time_utc", "found"))
    return {
        "image": str(path),
        "solved": False,
        **nothing,
        "stars": 0,
        "dots": 0,
        "problem": problem,
    }
