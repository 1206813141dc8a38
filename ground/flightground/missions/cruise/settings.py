"""What a cruise case or scenario may set. docs/cruise.md explains each key."""

import itertools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, StringConstraints, model_validator

from flightground.base.units import DAY_S, Floats
from flightground.flight.allowances import CameraBiases
from flightground.flight.operations import Operations, Span
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.fields import Covariance6, Epoch, Vector3
from flightpil.records.navigator import Navigator, Records
from flightsw.navigators.cruise.records import Kind

Unit = Annotated[float, Field(ge=1e-6, le=1e12)]
Beacon = Annotated[str, StringConstraints(to_lower=True)]
TRACKING_LIMIT = 1_000_000
Force = Annotated[float, Field(ge=-1e9, le=1e9)]


class Thrust(Span):
    force_mn: tuple[Force, Force, Force]


class Settings(Operations, CameraBiases):
    method: Literal["standard", "A", "B", "C", "D"] = "D"
    epoch_tdb: Epoch
    end_s: NonNegativeFloat | None = None
    position_km: Vector3 | None = None
    velocity_km_s: Vector3 | None = None
    position_sigma_km: PositiveFloat = 1e4
    velocity_sigma_km_s: PositiveFloat = 0.1
    covariance: Covariance6 | None = None
    residual_sigma_km_s2: NonNegativeFloat = 1e-12
    radiation_sigma_km_s2: NonNegativeFloat = 1e-12
    correlation_time_s: float = Field(86_400.0, ge=600.0, le=1e12)
    third_bodies: bool = True
    light_time: bool = True
    aberration: bool = True
    relinearise: bool = True
    mass_kg: PositiveFloat = 22.0
    area_m2: NonNegativeFloat = 0.3
    reflectivity: NonNegativeFloat = 1.3
    angle_sigma_arcsec: float = Field(5.0, gt=0.0, le=36_000.0)
    own_sigmas: bool = False
    gate_nis: NonNegativeFloat = 50.0
    max_late_s: NonNegativeFloat = 0.0
    longest_coast_s: float | None = Field(None, ge=60.0)
    consider: list[Literal["residual", "radiation", "angle_bias", "time_bias"]] = []
    max_burn_m_s: float = Field(1000.0, ge=0.0, le=1e5)
    min_sun_angle_deg: float = Field(35.0, ge=0.0, le=180.0)
    max_magnitude: float = 6.0
    field_of_view_deg: float = Field(20.0, ge=1e-3, le=180.0)
    pixels: int = Field(1024, ge=1, le=1_000_000)
    length_unit_km: Unit = 1e4
    time_unit_s: Unit = 100.0
    thrusts: list[Thrust] = []
    thrust_sigma: float = Field(0.02, ge=0.0, le=0.5)
    thrust_pointing_sigma_deg: float = Field(1.0, ge=0.0, le=20.0)

    event_fields = (*Operations.event_fields, "thrust_km_s2")

    @model_validator(mode="after")
    def _check_thrusts(self) -> Self:
        arcs = sorted(self.thrusts, key=lambda arc: arc.from_s)
        if arcs and arcs[0].from_s < 0.0:
            raise ValueError("a thrust starts before time 0")
        for earlier, later in itertools.pairwise(arcs):
            if earlier.to_s is None or earlier.to_s > later.from_s:
                raise ValueError(f"two thrusts overlap at {later.from_s:g} s")
        return self

    def thrust_changes(self) -> dict[float, Floats]:
        """The commanded acceleration in km/s^2 from each time on, in order of time."""
        changes = {}
        for arc in sorted(self.thrusts, key=lambda arc: arc.from_s):
            changes[arc.from_s] = 1e-6 * np.array(arc.force_mn) / self.mass_kg
            if arc.to_s is not None:
                changes[arc.to_s] = np.zeros(3)
        return changes

    def events(self, navigator: Navigator, unit_m_s: float) -> Records:
        changes = self.thrust_changes()
        thrusts = navigator.new("input", len(changes))
        thrusts["kind"], thrusts["time_s"] = Kind.THRUST, list(changes)
        thrusts["thrust_km_s2"] = np.reshape(list(changes.values()), (-1, 3))
        events: Records = np.concatenate([super().events(navigator, unit_m_s), thrusts])
        return events[np.argsort(events["time_s"], kind="stable")]


class Simulation(TruthErrors):
    true_position_km: Vector3 | None = None
    true_velocity_km_s: Vector3 | None = None
    true_third_bodies: bool | None = None
    legs: int = Field(25, ge=1)
    sightings_per_planet: int = Field(36, ge=1)
    period_s: float = Field(100.0, ge=0.01)
    slew_s: NonNegativeFloat = 1200.0
    coast_days: NonNegativeFloat = 10.0
    planets: tuple[Beacon, Beacon] | None = None
    noise: Literal["gaussian", "uniform"] = "gaussian"
    images: bool = False

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.legs * self.sightings_per_planet > TRACKING_LIMIT:
            raise ValueError(f"legs times sightings_per_planet is over {TRACKING_LIMIT:,}")
        return self

    @property
    def tracking_s(self) -> float:
        return self.sightings_per_planet * self.period_s

    @property
    def leg_s(self) -> float:
        return 2 * self.tracking_s + self.slew_s + self.coast_days * DAY_S
