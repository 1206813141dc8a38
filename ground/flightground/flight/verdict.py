"""The one function that judges every run of every navigator."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from flightground.flight.checks import limits
from flightground.flight.checks.check import Check, Status
from flightground.flight.checks.health import check_health
from flightground.flight.checks.innovations import check_residuals
from flightground.flight.checks.measurements import check_measurements
from flightground.flight.checks.truth import check_truth
from flightground.flight.faults import FaultLog
from flightground.flight.requirements import Requirements
from flightground.flight.result import Flight
from flightground.flight.score import Score, figures_of
from flightground.flight.widenings import without_explained
from flightpil.base.errors import BadInput


@dataclass(frozen=True)
class Verdict:
    """Of a run, or of a campaign."""

    checks: Sequence[Check]
    limits: Sequence[Check]
    """One for each requirement, named for its key. The check `requirements` joins them."""
    figures: Mapping[str, float]
    faults: FaultLog = field(default_factory=FaultLog)

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.failed]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def score(self) -> Score:
        return Score.of(self.figures, failed=not self.passed)

    @property
    def left_out(self) -> list[str]:
        """The checks that could not be made in full. Nobody need state requirements."""
        return [
            check.name
            for check in self.checks
            if check.partial or (check.status == Status.NOT_MADE and check.name != limits.NAME)
        ]

    def problems(self) -> list[str]:
        """Each sentence of each check that failed."""
        return [
            f"{each.name}: {text}" for each in self.failures for text in (each.detail, *each.more)
        ]

    def require_evaluated(self) -> None:
        """A requirement that cannot be evaluated is bad input."""
        for limit in self.limits:
            if limit.status == Status.NOT_MADE:
                raise BadInput(limit.detail)

    def _caveats(self) -> Iterator[str]:
        if warned := [check.name for check in self.checks if check.status == Status.WARNED]:
            yield f"Warnings: {', '.join(warned)}."
        for name in self.left_out:
            if self[name].status == Status.NOT_MADE:
                yield f"The {name} check was not made: {self[name].detail}"
            elif self[name].status == Status.PASSED:
                yield f"The {name} check was made only in part."

    def headline(self, accuracy: str) -> str:
        """Each check that failed, or else what was not checked. `accuracy` is a sentence."""
        if self.passed:
            return " ".join([accuracy, *self._caveats()]).strip()
        return " ".join([*map(str, self.failures), accuracy]).strip()

    def summary(self) -> dict[str, Any]:
        return {
            "complete": not self.left_out,
            "checks": [check.summary() for check in self.checks],
            "requirements": [limit.summary() for limit in self.limits],
        }


def judge(flight: Flight, requirements: Requirements | None = None) -> Verdict:
    figures = figures_of(flight)
    stated = requirements.limits if requirements else []
    each_limit = [limits.check_limit(limit, flight, figures) for limit in stated]
    # The check of health limits how much a burn may excuse.
    sensors = [without_explained(each, flight.widenings) for each in flight.residuals]
    checks = [
        check_measurements(sensors),
        check_residuals(sensors, flight.prior_residuals()),
        check_health(flight),
        check_truth(flight),
    ]
    faults = flight.log.faults
    if any(check.failed for check in checks):
        faults = faults.in_a_run_that_failed()
    checks.append(limits.check_requirements(each_limit))
    return Verdict(checks, each_limit, figures | faults.figures(), faults)
