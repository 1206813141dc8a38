"""Turns settings into the rendezvous navigator's prior and config record."""

import math

import numpy as np

from flightground.base.units import ARCSEC_RAD
from flightground.formats.track import Floats
from flightground.missions.rendezvous import theory
from flightground.missions.rendezvous.settings import STATE_NAMES, Settings
from flightpil.records.navigator import Navigator, Records
from flightsw.filters.batch import Points
from flightsw.models.equatorial import ElementSet
from flightsw.models.formation import FORMATION_OBSERVER
from flightsw.navigators.rendezvous.records import MAX_LOW_AXIS_M, PUSH_BIAS, STATES, Method

# Each key of the observer's prior, in the order of its states, and its unit in m or rad.
OBSERVER_KEYS = {
    "observer_a_km": 1e3,
    "observer_u_deg": math.pi / 180,
    "observer_ex": 1.0,
    "observer_ey": 1.0,
    "observer_i_deg": math.pi / 180,
    "observer_node_deg": math.pi / 180,
}
PRIOR_KEYS = ("relative_m", *OBSERVER_KEYS)

_GEOSTATIONARY_M = 42_164e3
_MAX_BURN_M_S = 2.0
_BURN_RESOLUTION_ORBITS = 1 / 16
# Sunlight on two craft that differ by 0.02 m^2/kg.
_RADIATION_M_S2 = 1e-7
# What the Earth's uneven gravity does to a bearing, and the Sun and Moon in geostationary orbit.
_LOW_WANDER_ARCSEC = 3.0
_HIGH_WANDER_ARCSEC = 10.0
_WANDER_ORBITS = 0.25
_NOISE_THAT_HIDES_WANDER = 6.0


def prior_states(settings: Settings) -> Floats:
    assert settings.relative_m is not None
    nodal = np.array([getattr(settings, key) * unit for key, unit in OBSERVER_KEYS.items()])
    observer = theory.in_set(nodal, settings.element_set())
    return np.array([*settings.relative_m, *settings.drag_m_s, *observer])


def with_prior(settings: Settings, states: Floats, kind: ElementSet = theory.NODAL) -> Settings:
    """Fills in each key of the prior that the settings leave out, from states of that kind."""
    observer = theory.as_nodal(states[FORMATION_OBSERVER:], kind) / list(OBSERVER_KEYS.values())
    values = zip(PRIOR_KEYS, [tuple(states[:6].tolist()), *observer.tolist()], strict=True)
    missing = {key: value for key, value in values if getattr(settings, key) is None}
    filled = settings.model_copy(update=missing)
    if filled.element_set() == kind:
        return filled
    return filled.model_copy(update={"elements": "nodal" if kind == theory.NODAL else "equatorial"})


def prior_sigmas(settings: Settings, axis_m: float) -> Floats:
    """The settings give each of the observer's sigmas as a length."""
    observer = np.array(settings.observer_sigma_m) / [1.0, *[axis_m] * 5]
    return np.array([*settings.relative_sigma_m, *[settings.drag_sigma_m_s] * 3, *observer])


def prior_correlation(settings: Settings) -> Floats:
    stated = settings.prior_correlation
    return np.eye(STATES) if stated is None else np.array(stated)


def with_defaults(settings: Settings, axis_m: float) -> Settings:
    """Fills in the allowances that depend on the method and on the size of the orbit."""
    # The tides of the Sun and Moon, as a share of the Earth's pull, grow as the cube of the axis.
    tide = (axis_m / _GEOSTATIONARY_M) ** 3
    wander_arcsec = max(_LOW_WANDER_ARCSEC, _HIGH_WANDER_ARCSEC * tide)
    is_ours = settings.method == "consistent"
    wanders = is_ours and settings.angle_sigma_arcsec < _NOISE_THAT_HIDES_WANDER * wander_arcsec
    is_pushed = settings.takes_extras and axis_m > MAX_LOW_AXIS_M
    defaults = {
        "observer_floor_m": max(70.0, 2e-5 * tide * axis_m),
        "max_burn_m_s": _MAX_BURN_M_S if is_ours and settings.takes_extras else 0.0,
        "acceleration_sigma_m_s2": _RADIATION_M_S2 if is_pushed else 0.0,
        "wander_sigma_arcsec": wander_arcsec if wanders else 0.0,
        "wander_time_s": _WANDER_ORBITS * theory.period_s(axis_m),
    }
    missing = {key: value for key, value in defaults.items() if getattr(settings, key) is None}
    return settings.model_copy(update=missing)


def _fill_allowances(config: Records, stated: Settings, axis_m: float) -> None:
    settings = with_defaults(stated, axis_m)
    config["high_orbit"] = axis_m > MAX_LOW_AXIS_M
    if settings.method == "published":  # The paper has none.
        return
    config["relative_floor"] = settings.relative_floor
    config["observer_floor_m"] = settings.observer_floor_m
    settings.fill_biases(config["biases"], settings.consider)
    config["biases"]["sigmas"][PUSH_BIAS:] = settings.acceleration_sigma_m_s2
    if settings.max_burn_m_s:
        config["burns"] = settings.max_burn_m_s, _BURN_RESOLUTION_ORBITS * theory.period_s(axis_m)
    if settings.wander_sigma_arcsec:
        config["wander_sigma_rad"] = ARCSEC_RAD * settings.wander_sigma_arcsec
        config["wander_time_s"] = settings.wander_time_s


def make_config(navigator: Navigator, settings: Settings, source: str) -> Records:
    states = prior_states(settings)
    theory.split(states, f"{source}: the prior", settings.element_set())
    sigmas = prior_sigmas(settings, states[FORMATION_OBSERVER])
    config = navigator.new("config")
    config["method"] = Method[settings.method.upper()]
    config["points"] = Points[settings.points.upper()]
    config["estimated"] = sum(
        1 << STATE_NAMES.index(name) for name in set(settings.estimated_names)
    )
    config["max_iterations"] = settings.max_iterations
    config["prior_time_s"] = settings.prior_time_s
    config["states"] = states
    config["covariance"] = prior_correlation(settings) * np.outer(sigmas, sigmas)
    config["angle_sigma_rad"] = settings.angle_sigma_arcsec * ARCSEC_RAD
    config["gate"], config["max_late_s"] = settings.gate, settings.max_late_s
    config["elements"] = settings.element_set()
    _fill_allowances(config, settings, states[FORMATION_OBSERVER])
    return config
