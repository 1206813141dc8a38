"""What a swarm case or scenario may set. docs/swarm.md explains each key."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from flightground.flight.allowances import CameraBiases
from flightground.flight.operations import Operations, Span
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.fields import Covariance6, EarthFrame, ScaledEpoch, Vector3
from flightground.formats.track import Floats
from flightsw.navigators.swarm.records import CAMERAS

MAX_AGENTS = 256
MAX_EPOCHS = 1_000_000
MAX_BURN_M_S = 100.0

Agent = Annotated[int, Field(ge=1, le=MAX_AGENTS)]
Interval = Annotated[float, Field(ge=1e-3, le=86_400.0)]
Sigma = Annotated[float, Field(ge=1e-12, le=1e6)]
Latitude = Annotated[float, Field(ge=-90.0, le=90.0)]
Longitude = Annotated[float, Field(ge=-180.0, le=360.0)]
Height = Annotated[float, Field(ge=-500.0, le=50_000.0)]
Noise = Annotated[float, Field(ge=0.0, le=1e6)]


class AgentSpan(Span):
    agent: Agent


class LinkSpan(Span):
    link: tuple[Agent, Agent]


class Settings(Operations, CameraBiases):
    method: Literal["consistent", "published", "centralized", "independent"] = "consistent"
    tuning: Literal["true", "paper"] | None = None
    agents: int = Field(3, ge=1, le=MAX_AGENTS)
    network: Literal["line", "ring", "star", "full"] = "line"
    links: list[tuple[Agent, Agent]] | None = None
    rounds: int = Field(25, ge=1, le=100_000)
    message_loss: float = Field(0.0, ge=0.0, le=1.0)
    network_seed: int | None = Field(None, ge=0)
    absent: list[AgentSpan] = []
    cuts: list[LinkSpan] = []
    period_s: Interval = 6.0
    angle_sigma_mrad: float = Field(0.1, ge=1e-6, le=100.0)
    observer_sigma_m: Noise = 0.0
    observer_correlation_s: Noise = 0.0
    acceleration_noise_km2_s3: Noise = 1e-12
    gate_nis: NonNegativeFloat = 50.0
    highest_harmonic: Literal[0, 2, 3, 4] | None = None
    max_step_s: Interval = 10.0
    consider: list[Literal["angle_bias", "time_bias"]] = []
    max_burn_m_s: float | None = Field(None, ge=0.0, le=1e5)
    light_time: bool | None = None
    sun_and_moon: bool | None = None
    position_km: Vector3 | None = None
    velocity_km_s: Vector3 | None = None
    position_sigma_km: Sigma = 1.0
    velocity_sigma_km_s: Sigma = 0.01
    covariance: Covariance6 | None = None
    epoch: ScaledEpoch | None = None
    frame: EarthFrame | None = None
    stations: dict[str, tuple[Latitude, Longitude, Height]] = {}

    def epoch_times_s(self, count: int) -> Floats:
        return np.arange(count, dtype=np.float64) * self.period_s

    @property
    def paper_tuning(self) -> bool:
        return self.tuning == "paper" if self.tuning else self.method == "published"

    @property
    def watched_burn_m_s(self) -> float:
        if self.max_burn_m_s is not None:
            return self.max_burn_m_s
        return 0.0 if self.method == "published" else MAX_BURN_M_S

    @model_validator(mode="after")
    def _check_allowances(self) -> Self:
        if self.method == "published":
            for key in ("angle_bias_sigma_arcsec", "time_bias_sigma_s", "max_burn_m_s"):
                if getattr(self, key):
                    raise ValueError(
                        f"the published method has no biases and no burn watch, so {key} must be 0"
                    )
        if self.method == "centralized" and self.has_biases and self.agents > CAMERAS:
            raise ValueError(
                f"one node holds the biases of {CAMERAS} cameras, and agents is {self.agents}. "
                "Use the consistent method, in which each agent holds those of its nearest"
            )
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.position_km is None) != (self.velocity_km_s is None):
            raise ValueError("a prior needs both position_km and velocity_km_s")
        named = {
            "links": [agent for link in self.links or () for agent in link],
            "absent": [span.agent for span in self.absent],
            "cuts": [agent for span in self.cuts for agent in span.link],
        }
        for key, agents in named.items():
            if max(agents, default=0) > self.agents:
                raise ValueError(f"{key} names agent {max(agents)}, but agents is {self.agents}")
        if any(first == second for first, second in self.links or ()):
            raise ValueError("links joins an agent to itself")
        return self


class Simulation(TruthErrors):
    spread_deg: float = Field(4.0, ge=0.0, le=360.0)
    range_km: float = Field(500.0, gt=0.0)
    epochs: int | None = Field(None, ge=1, le=MAX_EPOCHS)
    start_s: float = Field(0.0, ge=-1e8, le=1e8)
    blind: list[AgentSpan] = []
    time_offset_s: NonNegativeFloat = 0.0
    true_observer_sigma_m: Noise | None = None
