"""From a swarm's settings to each agent's config."""

import erfa
import numpy as np

from flightground.formats.frames import Frame, Reference
from flightground.missions.prior import orbit_sigmas
from flightground.missions.swarm.settings import Settings
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Navigator, Records
from flightsw.navigators.swarm.records import Method

# EGM96.
MU_KM3_S2 = 398_600.4415
RADIUS_KM = 6378.1363
HARMONICS = {2: 1.08262668e-3, 3: -2.53265649e-6, 4: -1.61962159e-6}
# Over this semi-major axis, the Sun and the Moon pull about as hard as the harmonics left out.
HIGH_ORBIT_KM = 10_000.0
PAPER_TUNING = {
    "angle_variance_factor": 1e4,
    "acceleration_noise_km2_s3": 0.0,
    "position_noise_km2": 1e-7,
    "velocity_noise_km2_s2": 1e-9,
}
_AS_THEY_ARE = (
    "agents", "max_step_s", "period_s", "observer_correlation_s", "acceleration_noise_km2_s3",
    "gate_nis", "underweighting",
)  # fmt: skip


def _fill_surroundings(around: Records, settings: Settings) -> None:
    """The Earth's axis is held where it is at the epoch."""
    reference = reference_of(settings)
    if reference is None:
        if settings.sun_and_moon:
            raise BadInput("sun_and_moon needs a date: set epoch and frame in [settings].")
        return
    epoch, equator = reference.clock.epoch, reference.frame
    if settings.frame not in ("TEME", "TOD"):
        equator = Frame("TOD", "[settings]", held_at=epoch)
        around["is_tilted"] = 1
        around["to_equator"] = reference.frame.to(equator, epoch).reshape(6, 6)[:3, :3]
    by_default = settings.sun_and_moon is None and settings.method != "published"
    if settings.sun_and_moon or by_default:
        around["high_km"] = HIGH_ORBIT_KM if by_default else 0.5 * RADIUS_KM
        day, fraction = epoch.on("TT").julian_dates()
        around["epoch_centuries"] = (day[0] - erfa.DJ00 + fraction[0]) / erfa.DJC
        ecliptic = Frame("ECLIPTIC", "[settings]")
        around["from_ecliptic"] = ecliptic.to(equator, epoch).reshape(6, 6)[:3, :3]


def make_config(navigator: Navigator, settings: Settings, agent: int, degree: int) -> Records:
    """`agent` counts from 0."""
    config = navigator.new("config")
    for name in _AS_THEY_ARE:
        config[name] = getattr(settings, name)
    config["method"] = Method[settings.method.upper()]
    config["agent"], config["degree"] = agent, degree
    config["angle_sigma_rad"] = 1e-3 * settings.angle_sigma_mrad
    config["angle_variance_factor"] = 1.0
    if settings.paper_tuning:
        for name, value in PAPER_TUNING.items():
            config[name] = value
    highest = settings.highest_harmonic
    if highest is None:
        highest = 2 if settings.paper_tuning else 4
    harmonics = [value if order <= highest else 0.0 for order, value in HARMONICS.items()]
    config["field"] = (MU_KM3_S2, RADIUS_KM, *harmonics)
    config["light_time"] = bool(settings.light_time)
    _fill_surroundings(config["surroundings"], settings)
    settings.fill_biases(config["biases"], settings.consider)
    if settings.watched_burn_m_s:
        config["burns"] = settings.watched_burn_m_s / 1e3, settings.period_s
    if settings.position_km and settings.velocity_km_s:
        config["orbit"] = settings.position_km + settings.velocity_km_s
        config["covariance"] = settings.covariance or np.diag(orbit_sigmas(settings) ** 2)
    return config


def reference_of(settings: Settings) -> Reference | None:
    return Reference.about_earth(settings.epoch, settings.frame, 1e-3 * settings.angle_sigma_mrad)
