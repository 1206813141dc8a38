"""What became of the injected faults, for the reports and summaries of any command."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from flightground.page.blocks import Block, Mark, Section, Table, Text
from flightpil.analysis.faults import CRASHES, FAULTS, UPSET, Fault, Injection

_MAX_DETAILS = 3


@dataclass(frozen=True)
class FaultLog:
    faults: Sequence[Fault] = ()
    injections: Sequence[Injection] = ()
    gated: int | None = None
    """By the navigator's own count at the end, over all agents."""

    def _by_fault(self) -> dict[str, list[Injection]]:
        return {
            fault.name: [each for each in self.injections if each.fault == fault.name]
            for fault in self.faults
        }

    def figures(self) -> dict[str, float]:
        """Counts, which a campaign averages over its runs."""
        figures: dict[str, float] = {}
        for name, struck in self._by_fault().items():
            figures[f"{name}_injected"] = len(struck)
            figures[f"{name}_detected"] = sum(each.detection is not None for each in struck)
            figures[f"{name}_not_recovered"] = sum(each.recovered is False for each in struck)
        if self.faults and self.gated is not None:
            figures["gated_in_all"] = self.gated
        return figures

    def problems(self) -> list[str]:
        """A resumed runner must give the same bytes, and a seal must report an upset. The rest is
        for the score to judge."""
        missed = [
            f"The upset at step {each.step}, {each.detail}, was not reported."
            for each in self.injections
            if each.fault == UPSET and each.detection is None
        ]
        return missed + [
            f"After the {each.fault} at step {each.step} the outputs differed: {each.detail}."
            for each in self.injections
            if each.fault in CRASHES and not each.recovered
        ]

    def notes(self) -> list[str]:
        """A fault that never struck has shown nothing."""
        missed = [name for name, struck in self._by_fault().items() if not struck]
        return [never_injected(missed)] if missed else []

    def in_a_run_that_failed(self) -> "FaultLog":
        """Taking the next measurement is no recovery, if a fault got in and the run then failed."""
        injections = [
            each if each.detection or each.fault in CRASHES else replace(each, recovered=False)
            for each in self.injections
        ]
        return replace(self, injections=injections)

    def blocks(self) -> list[Block]:
        if not self.faults:
            return []
        rows = [
            [name, FAULTS[name][0], len(struck), _detections(struck), _recovery(name, struck)]
            for name, struck in self._by_fault().items()
        ]
        caption = (
            "A filter has recovered if it took the next sound measurement. If it did not notice "
            "the fault, the run must also pass its checks of measurements, residuals, health and "
            "truth."
        )
        header = ["Fault", "What", "Injected", "Detected at once", "Recovery"]
        blocks: list[Block] = [Table(header, rows, caption)]
        if self.gated is not None:
            blocks.append(
                Text(
                    f"The gate left out {self.gated:,} measurements in all. A batch filter gates "
                    "when it solves, not at once. A dropout shows only as a growing covariance."
                )
            )
        return [Section("Injected faults", blocks)]


def never_injected(names: Sequence[str]) -> str:
    return (
        f"These faults were never injected, so nothing is known of them: {', '.join(names)}. "
        "Give --fault NAME=N to strike the Nth measurement, or make the run longer."
    )


def _detections(struck: Sequence[Injection]) -> str:
    counts = Counter(each.detection or "not noticed" for each in struck)
    return "; ".join(f"{count:,} {how}" for how, count in counts.most_common())


def _recovery(name: str, struck: Sequence[Injection]) -> Mark | None:
    known = [each.recovered for each in struck if each.recovered is not None]
    if not struck:
        return Mark("never injected", None)
    if not known:
        return None
    share = f"{sum(known):,} of {len(known):,}"
    if name not in CRASHES:
        return Mark(f"recovered from {share}" if any(known) else "did not recover", all(known))
    details = "; ".join(each.detail for each in struck[:_MAX_DETAILS])
    return Mark(f"the same bytes after {share}: {details}", all(known))
