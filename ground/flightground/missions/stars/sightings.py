"""The navigator's lines of sight, as angles on the sky."""

import numpy as np

from flightground.base.units import ARCSEC_RAD, Floats
from flightground.formats.star_list import east_and_north
from flightground.formats.tables import Columns
from flightground.formats.tdm import angles_of
from flightground.missions.angles import names_of
from flightground.missions.stars.catalogue import Catalogue
from flightpil.records.navigator import Records
from flightsw.navigators.stars.records import Fate


def _sky_axes(sightings: Records) -> Floats:
    """A row for east and one for north, at each."""
    return np.stack(east_and_north(angles_of(sightings["direction"])), axis=1)


def sky_covariances(sightings: Records) -> Floats:
    """Eastward and northward, in radians squared."""
    axes = _sky_axes(sightings)
    return np.asarray(axes @ sightings["covariance"] @ axes.mT)


def sighting_nees(sightings: Records, true_directions: Floats) -> Floats:
    """Of each, over its two angles, so that 1 is honest."""
    errors = _sky_axes(sightings) @ (sightings["direction"] - true_directions)[..., None]
    return np.asarray((errors.mT @ np.linalg.solve(sky_covariances(sightings), errors)).ravel() / 2)


def sighting_columns(sightings: Records) -> Columns:
    ra_deg, dec_deg = np.degrees(angles_of(sightings["direction"])).T
    covariances = sky_covariances(sightings)
    east_rad, north_rad = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2)).T
    return {
        "ra_deg": ra_deg % 360.0,
        "dec_deg": dec_deg,
        "sigma_arcsec": np.sqrt((east_rad**2 + north_rad**2) / 2) / ARCSEC_RAD,
        "east_sigma_arcsec": east_rad / ARCSEC_RAD,
        "north_sigma_arcsec": north_rad / ARCSEC_RAD,
        "correlation": covariances[:, 0, 1] / (east_rad * north_rad),
        "magnitude": sightings["magnitude"],
    }


def dot_columns(output: Records, catalogue: Catalogue) -> Columns:
    """Of one SOLVE."""
    count = int(output["dot_count"])
    dots, fates, stars = (output[name][:count] for name in ("dots", "fates", "stars"))
    is_star = fates == Fate.STAR
    residuals_px = np.where(is_star[:, None], output["residuals_px"][:count], np.nan)
    return {
        **{name: dots[name] for name in dots.dtype.names or ()},
        "fate": names_of(Fate, fates),
        "star": np.where(is_star, catalogue.stars.names[stars], ""),
        "star_magnitude": np.where(is_star, catalogue.stars.magnitudes[stars], np.nan),
        "column_residual_px": residuals_px[:, 0],
        "row_residual_px": residuals_px[:, 1],
    }


def stacked(parts: list[Columns]) -> Columns:
    """Tables with the same columns, one under another."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
