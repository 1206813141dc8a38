"""What a cislunar case or scenario may set. docs/cislunar.md explains each key."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from flightground.flight.allowances import CameraBiases
from flightground.flight.operations import Operations
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.fields import Covariance6, ScaledEpoch, Vector3
from flightground.missions.radiation import ball_radiation_km3_s2
from flightsw.filters.mixture import MAX_MIXANDS

MASS_RATIO = 0.012150585609624
LENGTH_UNIT_KM = 384_400.0
TIME_UNIT_S = 375_190.26
# 1e-8 of the model's units, as in the paper.
POSITION_NOISE_KM = 1e-8 * LENGTH_UNIT_KM
VELOCITY_NOISE_KM_S = POSITION_NOISE_KM / TIME_UNIT_S

Scale = Annotated[float, Field(ge=1e-6, le=1e12)]
Sigma = Annotated[float, Field(ge=1e-12, le=1e12)]
AreaToMass = Annotated[float, Field(ge=0.0, le=100.0)]
Chance = Annotated[float, Field(ge=0.0, le=1.0)]


class Settings(Operations, CameraBiases):
    method: Literal["adaptive", "ekf", "ukf", "srukf", "gmukf", "gmsrukf"] = "adaptive"
    position_km: Vector3 | None = None
    velocity_km_s: Vector3 | None = None
    position_sigma_km: Sigma = 10.0
    velocity_sigma_km_s: Sigma = 0.01
    position_noise_km: NonNegativeFloat = POSITION_NOISE_KM
    velocity_noise_km_s: NonNegativeFloat = VELOCITY_NOISE_KM_S
    angle_sigma_mrad: float = Field(1.0, ge=1e-6, le=200.0)
    gate_nis: NonNegativeFloat | None = None
    max_late_s: float = Field(0.0, ge=0.0, le=3600.0)
    mixands: int | None = Field(None, ge=1, le=MAX_MIXANDS)
    mixture_seed: int | None = Field(None, ge=0)
    alpha: float = Field(1.0, ge=1e-4, le=10.0)
    beta: float = 2.0
    kappa: float = Field(0.0, gt=-6.0, le=1e6)
    bank_beta: NonNegativeFloat = 1000.0
    max_range_km: Scale = 10_000.0
    speed_limit: NonNegativeFloat = 10.0
    restart_after: int = Field(3, ge=0, le=1_000_000)
    max_step_s: Scale = 60.0
    mass_ratio: float = Field(MASS_RATIO, gt=0.0, le=0.5)
    length_unit_km: Scale = LENGTH_UNIT_KM
    time_unit_s: Scale = TIME_UNIT_S
    consider: list[Literal["angle_bias", "time_bias"]] = []
    max_burn_m_s: float = Field(100.0, ge=0.0, le=1e5)
    covariance: Covariance6 | None = None
    epoch: ScaledEpoch | None = None
    end_s: NonNegativeFloat | None = None
    reflectivity: NonNegativeFloat = 1.3
    area_m2_kg: AreaToMass = 0.01
    observer_area_m2_kg: AreaToMass = 0.01
    radiation_sigma: float = Field(0.2, ge=0.0, le=10.0)

    @property
    def radiations_km3_s2(self) -> tuple[float, float]:
        """The target's and the observer's."""
        return (
            ball_radiation_km3_s2(self.reflectivity, self.area_m2_kg, 1.0),
            ball_radiation_km3_s2(self.reflectivity, self.observer_area_m2_kg, 1.0),
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.has_biases and self.method != "adaptive":
            raise ValueError(f"the method {self.method} is the paper's, and allows for no bias")
        if self.epoch and self.mass_ratio != MASS_RATIO:
            raise ValueError(
                "with an epoch the bodies are the Earth and Moon, so mass_ratio is fixed"
            )
        return self


class Simulation(TruthErrors):
    target: Literal["follower", "qpo"] = "follower"
    true_observer_position_km: Vector3 | None = None
    true_observer_velocity_km_s: Vector3 | None = None
    true_process_noise: bool = False
    lead_s: float = Field(3600.0, ge=-300_000.0, le=300_000.0)
    offset_km: float = Field(50.0, ge=-10_000.0, le=10_000.0)
    start_phase: float = Field(0.0, ge=0.0, le=1.0)
    steps: int = Field(18_900, ge=1, le=1_000_000)
    period_s: float = Field(60.0, ge=0.01, le=86_400.0)
    prior_scale: float = Field(1.0, ge=1e-12, le=1e12)
    biased: bool = False
    loss: Chance = 0.0
    outliers: Chance = 0.0
    gap_s: tuple[NonNegativeFloat, NonNegativeFloat] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.lead_s if self.target == "follower" else self.offset_km) == 0.0:
            raise ValueError("a lead_s or offset_km of 0 puts the target on the observer")
        if self.gap_s is not None and self.gap_s[1] < self.gap_s[0]:
            raise ValueError("gap_s ends before it starts")
        if self.true_process_noise and self.period_s > 600.0:
            raise ValueError("true_process_noise needs a period_s of 600 or less")
        if self.steps * self.period_s > 100 * 86_400.0:
            raise ValueError(
                "steps times period_s is over 100 days, too long for a free halo orbit"
            )
        return self
