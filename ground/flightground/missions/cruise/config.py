"""Turns settings into the cruise navigator's config record, on-board ephemeris included."""

import datetime
import functools
import math
from pathlib import Path

import numpy as np
from numpy.polynomial import chebyshev

from flightground.base.units import ARCSEC_RAD, DAY_S
from flightground.formats.frames import Frame, Reference
from flightground.formats.solar_system import BODIES, GM_KM3_S2, SolarSystem
from flightground.formats.times import Clock
from flightground.missions.cruise.settings import Settings
from flightground.missions.prior import orbit_sigmas
from flightground.missions.radiation import ball_radiation_km3_s2
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Navigator, Records
from flightsw.models.ephemeris import EPHEMERIS_SEGMENTS, EPHEMERIS_TERMS
from flightsw.navigators.cruise.records import THRUST_BIAS, Method

# The longest segment for each body. The Earth's is short because it swings about with the Moon.
SEGMENT_DAYS = (16, 64, 16, 128, 128, 128, 128, 128, 16)
# Room for the light time before the first sighting, and for rounding after the last.
MARGIN_S = DAY_S
BURN_RESOLUTION_S = DAY_S
# The three states of each random acceleration.
CONSIDER_BITS = {"residual": 0b111 << 6, "radiation": 0b111 << 9}


def radiation_km3_s2(settings: Settings) -> float:
    return ball_radiation_km3_s2(settings.reflectivity, settings.area_m2, settings.mass_kg)


def _segment_counts(span_s: float) -> list[int]:
    return [math.ceil(span_s / (days * DAY_S)) for days in SEGMENT_DAYS]


def check_duration(end_s: float) -> None:
    def fits(days: float) -> bool:
        return sum(_segment_counts(days * DAY_S + 2 * MARGIN_S)) <= EPHEMERIS_SEGMENTS

    if not fits(min(end_s / DAY_S, 1e9)):
        most_days = next(days for days in range(100_000) if not fits(days + 1))
        raise BadInput(
            f"the case lasts {end_s / DAY_S:.6g} days, and the on-board ephemeris holds "
            f"{most_days}. Split it, and start each part from the last estimate of the one before."
        )


@functools.lru_cache(maxsize=8)
def cut_ephemeris(
    navigator: Navigator, kernel: Path, epoch_tdb: datetime.datetime, end_s: float
) -> Records:
    """Interpolates each body at the Chebyshev nodes of each of its segments."""
    check_duration(end_s)
    sky = SolarSystem(kernel, epoch_tdb)
    table = np.zeros((), navigator.dtype("config")["ephemeris"])
    span_s = end_s + 2 * MARGIN_S
    nodes = chebyshev.chebpts1(EPHEMERIS_TERMS)
    to_terms = np.linalg.inv(chebyshev.chebvander(nodes, EPHEMERIS_TERMS - 1))
    first = 0
    for index, count in enumerate(_segment_counts(span_s)):
        segment_s = span_s / count
        times_s = (np.arange(count)[:, None] + (nodes + 1) / 2) * segment_s - MARGIN_S
        positions_km = sky.heliocentric(BODIES[index], times_s.ravel())[:, :3]
        terms_km = to_terms @ positions_km.reshape(count, EPHEMERIS_TERMS, 3)
        rows = slice(3 * first, 3 * (first + count))
        table["terms_km"][rows] = terms_km.transpose(0, 2, 1).reshape(-1, EPHEMERIS_TERMS)
        table["bodies"][index] = (GM_KM3_S2[index], -MARGIN_S, segment_s, first, count)
        first += count
    return table


def reference_of(settings: Settings, kernel: Path) -> Reference:
    frame = Frame("ECLIPTIC", "", angle_sigma_rad=ARCSEC_RAD * settings.angle_sigma_arcsec)
    return Reference(Clock.at(settings.epoch_tdb, "TDB"), frame, "SUN", kernel)


def make_config(navigator: Navigator, settings: Settings, kernel: Path, end_s: float) -> Records:
    config = navigator.new("config")
    for name in (
        "third_bodies", "light_time", "aberration", "relinearise", "position_km", "velocity_km_s",
        "correlation_time_s", "gate_nis", "max_magnitude", "length_unit_km", "time_unit_s",
        "underweighting", "max_late_s", "own_sigmas",
    ):  # fmt: skip
        config[name] = getattr(settings, name)
    config["consider"] = sum(CONSIDER_BITS.get(name, 0) for name in set(settings.consider))
    settings.fill_biases(config["biases"], settings.consider)
    if settings.thrusts:
        pointing_rad = math.radians(settings.thrust_pointing_sigma_deg)
        config["biases"]["sigmas"][THRUST_BIAS:] = settings.thrust_sigma, pointing_rad, pointing_rad
    config["burns"] = settings.max_burn_m_s / 1e3, BURN_RESOLUTION_S
    config["wide_prior"] = settings.relinearise
    config["method"] = Method[settings.method.upper()]
    with np.errstate(over="ignore"):  # The navigator refuses an infinite prior.
        config["covariance"] = settings.covariance or np.diag(orbit_sigmas(settings) ** 2)
    config["acceleration_sigma_km_s2"] = (
        settings.residual_sigma_km_s2,
        settings.radiation_sigma_km_s2,
    )
    config["radiation_km3_s2"] = radiation_km3_s2(settings)
    config["angle_sigma_rad"] = settings.angle_sigma_arcsec * ARCSEC_RAD
    config["min_sun_angle_rad"] = math.radians(settings.min_sun_angle_deg)
    config["pixels_per_rad"] = settings.pixels / math.radians(settings.field_of_view_deg)
    config["ephemeris"] = cut_ephemeris(navigator, kernel, settings.epoch_tdb, end_s)
    return config
