"""The times at which a filter widened its covariance, from the `burns` record of its outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from flightground.base.units import Floats
from flightground.flight.fields import Fields
from flightground.flight.log import Flags, Log
from flightground.flight.residuals import Residuals
from flightpil.records.navigator import Navigator

# A cause may lie this many of its sigmas from the time that the filter gives it.
_REACH_SIGMAS = 2.0


@dataclass(frozen=True)
class Widening:
    agent: int
    """Counted from 1."""
    cause: str
    """`burn`, `more of that burn`, `outlier`, or `outliers` for what first seemed to be a burn."""
    time_s: float
    time_sigma_s: float
    noticed_s: float
    change: float
    """In the navigator's unit of speed."""

    @property
    def earliest_s(self) -> float:
        return self.time_s - _REACH_SIGMAS * self.time_sigma_s

    @property
    def latest_s(self) -> float:
        return min(self.time_s + _REACH_SIGMAS * self.time_sigma_s, self.noticed_s)


def watches_for_burns(navigator: Navigator) -> bool:
    return Fields(navigator, "health").has("burns.widenings")


def widenings_of(log: Log) -> list[Widening]:
    """By agent, and then in order of time."""
    if not watches_for_burns(log.navigator):
        return []
    widened, is_new, withdraws = (
        log.rises(f"burns.{name}") for name in ("widenings", "count", "withdrawn")
    )
    widenings: list[Widening] = []
    for agent, rows in log.by_agent.items():
        for row in rows[widened[rows]]:
            found = log.outputs["burns"][row]
            cause = "more of that burn" if found["change"] > 0.0 else "outlier"
            if withdraws[row]:
                widenings[-1] = replace(widenings[-1], cause="outliers")
            figures = [found[name] for name in ("time_s", "time_sigma_s", "noticed_s", "change")]
            widenings.append(
                Widening(agent, "burn" if is_new[row] else cause, *map(float, figures))
            )
    return widenings


def burns_among(widenings: Sequence[Widening]) -> list[Widening]:
    """Those of the agent that found most."""
    burns = [each for each in widenings if each.cause == "burn"]
    agents = [each.agent for each in burns]
    most = max(agents, key=agents.count, default=0)
    return [each for each in burns if each.agent == most]


def explained_times(times_s: Floats, widenings: Sequence[Widening]) -> Flags:
    """Those between a cause and its notice, when the filter was wrong for a known reason."""
    explained = np.zeros(len(times_s), bool)
    for each in widenings:
        explained |= (times_s >= each.time_s) & (times_s <= each.noticed_s)
    return explained


def without_explained(sensor: Residuals, widenings: Sequence[Widening]) -> Residuals:
    if not widenings:
        return sensor
    kept = ~explained_times(sensor.times_s, widenings)[:, None]
    return replace(sensor, used=sensor.used & kept, rejected=sensor.rejected & kept)
