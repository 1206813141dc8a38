"""The rendezvous navigator's prior and truth from an orbit file for each craft."""

import functools
import math
from pathlib import Path

import numpy as np

from flightground.base.notices import warn
from flightground.base.units import ARCSEC_RAD, Floats
from flightground.flight.mission import Case
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.ephemeris import Ephemeris
from flightground.formats.frames import Reference
from flightground.formats.orbits import read_orbit, read_prior
from flightground.formats.source import Declared, Source
from flightground.missions.rendezvous import theory
from flightground.missions.rendezvous.config import PRIOR_KEYS, with_prior
from flightground.missions.rendezvous.settings import Settings, Simulation
from flightground.missions.rendezvous.truth import Truth
from flightpil.base.errors import BadInput
from flightsw.models.equatorial import ElementSet
from flightsw.models.formation import FORMATION_OBSERVER

RendezvousCase = Case[Settings, Simulation]
PRIOR_FILES = ("observer_prior", "target_prior")
TRUTH_FILES = ("observer_truth", "target_truth")
_CAMERA_KEYS = {"measurements", "orbits", "camera", "burns", "outliers", "outlier_sigmas"}
_CAMERA_KEYS |= set(TruthErrors.model_fields) - {"true_acceleration_m_s2", "true_burns"}


def reference_of(settings: Settings) -> Reference | None:
    return Reference.about_earth(
        settings.epoch, settings.frame, ARCSEC_RAD * settings.angle_sigma_arcsec
    )


def has_any(case: RendezvousCase, keys: tuple[str, ...]) -> bool:
    return any(key in case.files for key in keys)


def _element_set(settings: Settings, observer: Floats) -> ElementSet:
    """That of the prior, or else the one that suits this position and velocity."""
    if settings.observer_i_deg is not None:
        return settings.element_set()
    x, y, z = np.cross(observer[:3], observer[3:])
    return settings.element_set(math.degrees(math.atan2(math.hypot(x, y), z)))


def with_prior_files(case: RendezvousCase) -> Settings:
    settings = case.settings
    for key in PRIOR_KEYS:
        if getattr(settings, key) is not None:
            raise BadInput(f"{case.source}: both [settings] and the prior's files give {key}.")
    crafts = []
    for key in PRIOR_FILES:
        source = case.data(key, reference_of(settings))
        state, covariance = read_prior(source, settings.prior_time_s)
        crafts.append(1e3 * state)
        if covariance is not None:
            warn(
                f"{source}: its covariance is not used. The prior's spread is that of "
                "relative_sigma_m and observer_sigma_m."
            )
    kind = _element_set(settings, crafts[0])
    states = theory.states_from_crafts(crafts[0], crafts[1], f"{case.source}: the prior", kind)
    return with_prior(settings, states, kind)


@functools.lru_cache(maxsize=4)
def _orbit(path: Path, declared: Declared, epoch: str, frame: str, changed_ns: int) -> Ephemeris:
    """The runs of a campaign share it, until the file changes."""
    return read_orbit(Source(path, declared, Reference.about_earth(epoch, frame)))


def truth_from_orbits(case: RendezvousCase, times_s: Floats) -> Truth:
    crafts = []
    for key in TRUTH_FILES:
        source = case.data(key, reference_of(case.settings))
        reference = source.need_reference("it is an orbit")
        changed_ns = source.path.stat().st_mtime_ns if source.path.exists() else 0
        epoch, frame = case.settings.epoch, case.settings.frame
        orbit = _orbit(source.path, source.declared, epoch, frame, changed_ns)
        crafts.append(1e3 * orbit.require_states(reference, times_s))
    return Truth(
        case.source, times_s, crafts[0], crafts[1], _element_set(case.settings, crafts[0][0])
    )


def fitted_to_orbits(case: RendezvousCase, simulation: Simulation) -> Simulation:
    """The simulation, with the size of the real orbit, which sets the camera's schedule."""
    if unused := sorted(simulation.model_fields_set - _CAMERA_KEYS):
        raise BadInput(f"{case.source}: the truth comes from files, so {unused[0]} does not apply.")
    axis_m = truth_from_orbits(case, np.zeros(1)).states(0.0)[FORMATION_OBSERVER]
    return simulation.model_copy(update={"true_a_km": axis_m / 1e3})
