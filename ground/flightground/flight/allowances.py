"""The settings with which a filter expects real errors: biases, and burns that nobody announced."""

from typing import Any

from pydantic import Field

from flightground.base.units import ARCSEC_RAD
from flightground.flight.log import Log
from flightpil.base.documents import Model
from flightpil.records.navigator import Records
from flightsw.kit.biases import CLOCK_BIAS

CONSIDERED_BIASES = {"angle_bias": 0b11, "time_bias": 1 << CLOCK_BIAS}


class CameraBiases(Model):
    """A navigator's `consider` may name the keys of CONSIDERED_BIASES."""

    angle_bias_sigma_arcsec: float = Field(0.0, ge=0.0, le=36_000.0)
    time_bias_sigma_s: float = Field(0.0, ge=0.0, le=600.0)

    @property
    def has_biases(self) -> bool:
        return bool(self.angle_bias_sigma_arcsec or self.time_bias_sigma_s)

    def fill_biases(self, config: Records, consider: list[Any]) -> None:
        """Fills a BiasConfig."""
        config["sigmas"][:CLOCK_BIAS] = ARCSEC_RAD * self.angle_bias_sigma_arcsec
        config["sigmas"][CLOCK_BIAS] = self.time_bias_sigma_s
        config["considered"] = sum(CONSIDERED_BIASES.get(name, 0) for name in set(consider))


def bias_facts(log: Log, row: int = -1) -> dict[str, Any]:
    """What one output's BiasReport says of a camera, for the biases that have a sigma."""
    estimate, sigmas = (log.outputs["biases"][name][row] for name in ("estimate", "sigmas"))
    facts: dict[str, Any] = {}
    if sigmas[:CLOCK_BIAS].any():
        facts["angle_bias_arcsec"] = (estimate[:CLOCK_BIAS] / ARCSEC_RAD).tolist()
        facts["angle_bias_3_sigma_arcsec"] = (3 * sigmas[:CLOCK_BIAS] / ARCSEC_RAD).tolist()
    if sigmas[CLOCK_BIAS]:
        facts["time_bias_s"] = float(estimate[CLOCK_BIAS])
        facts["time_bias_3_sigma_s"] = float(3 * sigmas[CLOCK_BIAS])
    return facts
