"""The prior of a navigator whose state is an orbit, from the file that [files] names as prior."""

from typing import Any

from flightground.formats.frames import Reference
from flightground.formats.orbits import read_prior
from flightground.mission import Case, SettingsT
from flightpil.errors import BadInput


def with_prior_file(case: Case[SettingsT, Any], reference: Reference | None) -> SettingsT:
    """The settings, with position_km, velocity_km_s and perhaps covariance filled in."""
    if "prior" not in case.files:
        return case.settings
    state, covariance = read_prior(case.data("prior", reference))
    stated: dict[str, Any] = {
        "position_km": tuple(state[:3].tolist()),
        "velocity_km_s": tuple(state[3:].tolist()),
    }
    if covariance is not None:
        stated["covariance"] = tuple(map(tuple, covariance.tolist()))
    for key in stated:
        if getattr(case.settings, key) is not None:
            raise BadInput(f"{case.source}: both [settings] and the file prior give {key}.")
    return case.settings.model_copy(update=stated)
