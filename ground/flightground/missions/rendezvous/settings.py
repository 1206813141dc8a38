"""What a rendezvous case or scenario may set. docs/rendezvous.md explains each key."""

import datetime
import itertools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from flightground.flight.allowances import CameraBiases
from flightground.flight.operations import Editing
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.fields import EarthFrame, Epoch, ScaledEpoch, Vector3, Vector6
from flightpil.base.errors import suggest
from flightsw.models.equatorial import ElementSet
from flightsw.models.formation import MAX_BURNS
from flightsw.models.mean_orbit import ORBIT_MAX_AXIS_M
from flightsw.navigators.rendezvous.navigator import MAX_BURN_M_S
from flightsw.navigators.rendezvous.records import MAX_BEARINGS, MAX_SPAN_S, STATES

STATE_LABELS = (
    "da_m", "dl_m", "dex_m", "dey_m", "dix_m", "diy_m",
    "drag_a_m_s", "drag_ex_m_s", "drag_ey_m_s",
    "a_m", "u_rad", "ex", "ey", "i_rad", "node_rad",
)  # fmt: skip
STATE_NAMES = tuple(
    label.removesuffix("_m_s").removesuffix("_m").removesuffix("_rad") for label in STATE_LABELS
)
PAPER_STATES = (*STATE_NAMES[:6], "a")
"""What the published method estimates by default, and what NEES covers."""
NEEDS_FOR_EXTRAS = (
    "needs a method other than published, and all six relative elements estimated with a sigma"
)
_EXTRA_KEYS = (*CameraBiases.model_fields, "max_burn_m_s", "acceleration_sigma_m_s2")

Rows = tuple[tuple[float, ...], ...]


def _state_names(names: object) -> object:
    listed = [names] if isinstance(names, str) else names
    for name in listed if isinstance(listed, list | tuple) else ():
        if name not in STATE_NAMES:
            raise ValueError(f"{name!r} is not a state. {suggest(str(name), STATE_NAMES)}")
    return listed


def _correlation(rows: Rows) -> Rows:
    if len(rows) != STATES or any(len(row) != STATES for row in rows):
        raise ValueError(f"it needs {STATES} rows of {STATES} values")
    matrix = np.array(rows)
    if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1.0):
        raise ValueError("it must be symmetric, with ones on its diagonal")
    if np.linalg.eigvalsh(matrix)[0] < 1e-12:
        raise ValueError("it is not positive definite")
    return rows


def _time_or_end(value: object) -> object:
    if isinstance(value, str) and value not in ("first", "last"):
        raise ValueError('write a time in seconds, "first" or "last"')
    return value


def _for_all_six(value: object) -> object:
    return (value,) * 6 if isinstance(value, int | float) else value


Sigma = Annotated[float, Field(ge=0.0, le=1e7)]
Sigmas = Annotated[tuple[Sigma, Sigma, Sigma, Sigma, Sigma, Sigma], BeforeValidator(_for_all_six)]
StateNames = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_state_names)]
AxisKm = Annotated[float, Field(ge=6500.0, le=ORBIT_MAX_AXIS_M / 1e3)]
InclinationDeg = Annotated[float, Field(ge=0.0, le=180.0)]
AngleDeg = Annotated[float, Field(ge=-720.0, le=720.0)]


class Settings(Editing, CameraBiases):
    method: Literal["consistent", "published", "lsq"] = "consistent"
    points: Literal["symmetric", "simplex"] = "symmetric"
    estimated: StateNames | None = None
    max_iterations: int = Field(15, ge=1, le=1000)
    epoch: ScaledEpoch | None = None
    frame: EarthFrame | None = None
    prior_time_s: float = 0.0
    estimate_time_s: Annotated[
        float | Literal["first", "last"] | None, BeforeValidator(_time_or_end)
    ] = None
    elements: Literal["nodal", "equatorial"] | None = None
    relative_m: Vector6 | None = None
    drag_m_s: Vector3 = (0.0, 0.0, 0.0)
    observer_a_km: AxisKm | None = None
    observer_u_deg: AngleDeg | None = None
    observer_ex: float | None = None
    observer_ey: float | None = None
    observer_i_deg: InclinationDeg | None = None
    observer_node_deg: AngleDeg | None = None
    relative_sigma_m: Sigmas = (100.0, 1000.0, 100.0, 100.0, 100.0, 100.0)
    drag_sigma_m_s: Sigma = 5e-4
    observer_sigma_m: Sigmas = (1000.0, 1000.0, 1000.0, 1000.0, 1000.0, 1000.0)
    prior_correlation: Annotated[Rows, AfterValidator(_correlation)] | None = None
    angle_sigma_arcsec: float = Field(40.0, ge=1e-3, le=36_000.0)
    gate: NonNegativeFloat = 16.0
    max_late_s: NonNegativeFloat = 0.0
    relative_floor: float = Field(3e-5, ge=0.0, le=1.0)
    consider: list[Literal["angle_bias", "time_bias"]] = []
    # The defaults of the rest depend on the method and the orbit: see config.py.
    observer_floor_m: Sigma | None = None
    max_burn_m_s: float | None = Field(None, ge=0.0, le=MAX_BURN_M_S)
    acceleration_sigma_m_s2: float | None = Field(None, ge=0.0, le=1e-3)
    wander_sigma_arcsec: float | None = Field(None, ge=0.0, le=36_000.0)
    wander_time_s: PositiveFloat | None = None

    @property
    def estimated_names(self) -> tuple[str, ...]:
        return self.estimated or (PAPER_STATES if self.method == "published" else STATE_NAMES)

    @property
    def takes_extras(self) -> bool:
        """Whether the fit can have more unknowns than the states."""
        are_free = set(STATE_NAMES[:6]) <= set(self.estimated_names) and all(self.relative_sigma_m)
        return are_free and self.method != "published"

    def element_set(self, inclination_deg: float | None = None) -> ElementSet:
        """For an observer of that inclination, or else of the prior's."""
        tilt_deg = self.observer_i_deg if inclination_deg is None else inclination_deg
        assert tilt_deg is not None
        if self.elements == "nodal" or (self.elements is None and 1.0 <= tilt_deg <= 179.0):
            return ElementSet.NODAL
        return ElementSet.EASTWARD if tilt_deg <= 90.0 else ElementSet.WESTWARD

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.wander_sigma_arcsec and self.method == "published":
            raise ValueError("the method published is the paper's, and has no wander_sigma_arcsec")
        for key in _EXTRA_KEYS:
            if getattr(self, key) and not self.takes_extras:
                raise ValueError(f"{key} {NEEDS_FOR_EXTRAS}")
        has_place = "u" in self.estimated_names and self.observer_sigma_m[1]
        if self.time_bias_sigma_s and not has_place:
            raise ValueError("time_bias_sigma_s needs u to be estimated, with a sigma")
        return self


class Simulation(TruthErrors):
    epoch_utc: Epoch = datetime.datetime(2024, 1, 1)
    true_a_km: AxisKm | None = None
    true_e: float = Field(0.0016, ge=0.0, le=0.1)
    true_i_deg: InclinationDeg = 98.0
    true_node_deg: AngleDeg = 20.0
    true_perigee_deg: AngleDeg = 20.0
    true_anomaly_deg: AngleDeg = 10.0
    true_relative_m: Vector6 | None = None
    measurements: int = 60
    orbits: float | None = Field(None, ge=1e-3, le=80.0)
    camera: Literal["backward", "forward"] = "backward"
    burns: tuple[tuple[float, float, float, float], ...] = Field((), max_length=MAX_BURNS)
    outliers: int = Field(0, ge=0)
    outlier_sigmas: tuple[PositiveFloat, PositiveFloat] = (20.0, 500.0)
    observer_ballistic_m2_kg: float = Field(2.5 * 0.5984 / 130, ge=0.0, le=1.0)
    target_ballistic_m2_kg: float = Field(2.2 * 0.01 / 1, ge=0.0, le=1.0)
    observer_radiation_m2_kg: float = Field(0.02, ge=0.0, le=1.0)
    target_radiation_m2_kg: float = Field(0.04, ge=0.0, le=1.0)
    solar_flux_sfu: float = Field(150.0, ge=60.0, le=400.0)
    geomagnetic_ap: float = Field(15.0, ge=0.0, le=400.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.measurements < 1:
            raise ValueError("measurements must be at least 1")
        if self.measurements > MAX_BEARINGS:
            raise ValueError(f"measurements: the limit is {MAX_BEARINGS:,} (TOO_MANY_MEASUREMENTS)")
        if self.outliers > self.measurements:
            raise ValueError("there are more outliers than measurements")
        if self.outlier_sigmas[0] > self.outlier_sigmas[1]:
            raise ValueError("outlier_sigmas gives the least size first")
        times_s = [burn[0] for burn in self.burns]
        rising = all(earlier < later for earlier, later in itertools.pairwise(times_s))
        if not rising or not all(0.0 <= time_s <= MAX_SPAN_S for time_s in times_s):
            raise ValueError(f"the times of burns must rise, between 0 and {MAX_SPAN_S:,.0f} s")
        return self

    def without_errors(self) -> Self:
        """What all runs of a campaign share. It can be hashed."""
        defaults = {key: field.default for key, field in TruthErrors.model_fields.items()}
        return self.model_copy(update=defaults | {"true_burns": ()})
