"""What a trial found: each engine's replay of each tape, and the figures drawn from them."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightground.flight.faults import FaultLog
from flightground.flight.mission import AnyCase
from flightground.flight.result import Flight
from flightground.trial.plan import Plan
from flightground.trial.taping import Taping
from flightpil.analysis.bounds import Bounds
from flightpil.analysis.budget import CaseBaseline, Usage
from flightpil.analysis.compare import Comparison
from flightpil.analysis.estimate import (
    Estimate,
    Ranges,
    estimate_of,
    measured_times_s,
    slowest,
    summed,
)
from flightpil.analysis.frame_load import FrameLoads, frame_loads
from flightpil.analysis.library_calls import LibraryCalls
from flightpil.analysis.mismatch.origin import Origin
from flightpil.analysis.profile import Profile, profile_of
from flightpil.analysis.replay import Replay
from flightpil.analysis.sanitizers import Sanitized
from flightpil.analysis.timing import Spread, busiest_period, kinds_of, operation_costs, periods_of
from flightpil.build.globals import describe_globals, globals_of
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape

ROLES = {"reference": "Python reference", "c": "host C", "target": "target"}


@dataclass(frozen=True)
class TapeTrial:
    """One agent's tape on the three engines."""

    name: str
    navigator: Navigator
    tape: Tape
    replays: dict[str, Replay]
    """By role."""
    costs: dict[str, dict[str, Spread]]
    """By role and operation."""
    period_s: float | None
    tolerances: dict[str, float]
    """For the roles that need not give the same bits."""
    baseline_steps: NDArray[np.intp] | None
    """Those that the stored baseline took its medians over, if they are not all."""
    bounds: Bounds
    origins: dict[str, Origin] = dataclasses.field(default_factory=dict)
    """For each role that fails by differing."""
    plan: Plan = dataclasses.field(default_factory=Plan)
    sanitized: Sanitized | None = None

    @property
    def target(self) -> Replay:
        return self.replays["target"]

    def label(self, role: str) -> str:
        return self.target.engine.name if role == "target" else ROLES[role]

    def is_sampled(self, role: str) -> bool:
        return len(self.replays[role].steps) < len(self.tape.inputs)

    def is_spoilt(self, role: str) -> bool:
        """Whether it first differs after an overrun, which is then to blame and not this engine."""
        first = self.replays[role].comparison.first
        return bool(self.bounds.overrun) and first is not None and first.step >= self.bounds.steps

    def busiest(self, role: str) -> int | None:
        if self.period_s is None:
            return None
        return busiest_period(self.tape, self.replays[role], self.period_s)

    def load(self, role: str) -> float | None:
        """The share of the busiest measurement period. An emulator has none."""
        busiest = self.busiest(role)
        if busiest is None or self.period_s is None or self.replays[role].engine.emulated:
            return None
        return busiest * 1e-9 / self.period_s

    @functools.cached_property
    def profile(self) -> Profile | None:
        execution = self.target.execution
        return profile_of(self.navigator, execution) if execution else None

    @functools.cached_property
    def estimate(self) -> Estimate | None:
        return estimate_of(self.target, self.plan.clock_hz, self.plan.calibration)

    @functools.cached_property
    def times_s(self) -> Ranges | None:
        """Of each step that the target played: estimated, or else measured."""
        return self.estimate.times_s if self.estimate else measured_times_s(self.target)

    @functools.cached_property
    def frames(self) -> FrameLoads | None:
        """Of the length asked for, or else of the time between measurements."""
        frame_s, share = self.plan.frame_s or self.period_s, self.plan.share or 1.0
        if not frame_s or frame_s < 0.0 or self.times_s is None:
            return None
        return frame_loads(self.tape, self.target.steps, self.times_s, frame_s, share)

    def _with_estimates(self, usage: Usage, times_s: Ranges) -> Usage:
        kinds = kinds_of(self.navigator, self.tape, self.target)
        estimates = {name: slowest(1e9 * times_s[chosen]) for name, chosen in kinds.items()}
        load = None
        if self.period_s:
            periods = periods_of(self.tape, self.period_s)[self.target.steps]
            load = slowest(summed(periods, times_s) / self.period_s)
        return dataclasses.replace(usage, estimates=estimates, estimated_load=load)

    def usage(self) -> Usage:
        facts = self.target.facts
        stack = None if facts.stack_exhausted else facts.stack_bytes
        quantities = {"stack": stack, "code": facts.code_bytes, "load": self.load("target")}
        usage = Usage(self.target.engine.cost_unit, self.costs["target"], quantities)
        return self._with_estimates(usage, self.estimate.times_s) if self.estimate else usage

    def baseline(self, steps: NDArray[np.intp] | None = None) -> CaseBaseline:
        """The target's medians over those steps, or else over all, which it must have played."""
        played = self.target.costs_at(np.arange(len(self.tape.inputs)) if steps is None else steps)
        costs = operation_costs(self.navigator, self.tape, played)
        medians = {name: spread.median for name, spread in costs.items()}
        engine = self.target.engine
        return CaseBaseline(
            target=engine.name, emulated=engine.emulated, unit=engine.cost_unit, medians=medians
        )


@dataclass(frozen=True)
class Trial:
    taping: Taping
    tapes: list[TapeTrial]
    warnings: Sequence[str]
    build: Navigator
    """The navigator as the target had it."""
    library_calls: Sequence[LibraryCalls] | None = None
    """Those that differ, if host C has the system's maths library."""

    @property
    def case(self) -> AnyCase:
        return self.taping.case

    @property
    def flight(self) -> Flight:
        return self.taping.flight

    @property
    def faults(self) -> FaultLog:
        return self.taping.faults

    @property
    def complete(self) -> bool:
        """Whether every engine played every step."""
        return all(self.steps(role) == self.steps() for role in self.tapes[0].replays)

    @property
    def comparison(self) -> Comparison:
        """Of every engine and agent together."""
        total = Comparison()
        for tape in self.tapes:
            for each in tape.replays.values():
                total = total.then(each.comparison)
        return total

    @property
    def notes(self) -> list[str]:
        """How it was played, where that is not the usual way."""
        navigator, notes = self.case.navigator, []
        if globals_of(navigator):
            notes.append(
                f"Its {describe_globals(navigator)}. So each engine played every step from the "
                "start."
            )
        if self.library_calls:
            listed, tolerance = (
                "; ".join(map(str, self.library_calls)),
                self.tapes[0].plan.tolerance,
            )
            notes.append(
                f"Host C has the system's maths library, which differs from the bundled one: "
                f"{listed}. So the target is held to a tolerance of {tolerance:g} sigma."
            )
        elif self.library_calls is not None:
            notes.append("Host C has the system's maths library, and no call of it differed.")
        return notes

    def steps(self, role: str | None = None) -> int:
        """Of the tapes, or that one engine played."""
        if role is None:
            return sum(len(each.tape.inputs) for each in self.tapes)
        return sum(len(each.replays[role].steps) for each in self.tapes if role in each.replays)

    @property
    def stack_bytes(self) -> int | None:
        return max((each.target.facts.stack_bytes or 0 for each in self.tapes), default=0) or None
