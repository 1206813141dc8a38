"""The checks that decide whether `pil` passes, and their form for CI servers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from flightground.trial.fit import worst_frame_text
from flightground.trial.plan import Plan
from flightground.trial.results import TapeTrial, Trial
from flightpil.analysis.budget import Verdict
from flightpil.analysis.faults import CRASHES, UPSET

_BOUNDS = "array bounds"


@dataclass(frozen=True)
class Check:
    tape: str
    name: str
    passed: bool
    detail: str
    sampled: bool = False
    """Whether it covers only some of the tape's steps."""
    origin: str = ""
    """Where a mismatch begins."""
    estimated: bool = False
    """Whether it rests on an estimate of time."""

    @property
    def account(self) -> str:
        return f"{self.detail}\n     {self.origin}" if self.origin else self.detail

    def __str__(self) -> str:
        return f"{self.tape}, {self.name}: {self.account}"


@dataclass(frozen=True)
class Omission:
    """Something that a reader could take for checked, and that was not."""

    tape: str
    name: str
    detail: str

    def __str__(self) -> str:
        return f"{self.tape}, {self.name}: {self.detail}"


def _equivalence(trial: TapeTrial, role: str) -> Check:
    replay, tolerance = trial.replays[role], trial.tolerances.get(role)
    comparison, sampled, steps = replay.comparison, trial.is_sampled(role), len(trial.tape.inputs)
    if comparison.bit_identical:
        detail = "identical"
        if role == "reference" and "c" in trial.tolerances:
            detail += " to host C"
        if sampled:
            detail += f" in the {comparison.steps:,} steps sampled, of {steps:,}"
        else:
            detail += f" in all {steps:,} steps"
    else:
        detail = f"{comparison.differing_steps:,} of {comparison.steps:,} outputs differ"
        if sampled:
            detail += f", sampled from {steps:,}"
        detail += f". First at {comparison.first}"
        if comparison.worst is not None:
            detail += f". Worst at {comparison.worst}"
        if tolerance is not None:
            side = "within" if comparison.passes(tolerance) else "beyond"
            detail += f". That is {side} the tolerance of {tolerance:g} sigma"
    if faults := replay.facts.arithmetic_faults:
        detail += f". Its self-test found that {' and '.join(faults)}"
    passed = comparison.passes(tolerance) and (tolerance is not None or not faults)
    origin = str(trial.origins.get(role, ""))
    return Check(trial.name, trial.label(role), passed, f"{detail}.", sampled, origin)


def _array_bounds(trial: TapeTrial) -> Check:
    bounds, steps = trial.bounds, len(trial.tape.inputs)
    sampled = bounds.is_clean and bounds.steps < steps
    where = f"the first {bounds.steps:,} steps, of {steps:,}" if sampled else f"all {steps:,} steps"
    detail = bounds.overrun or f"the C stays inside its arrays in {where}"
    if "past the end" in bounds.overrun and not trial.navigator.has_twin:
        detail += (
            ". This check puts a guard after each array in a record. If the code rightly uses a "
            "struct as one flat array, a _Static_assert on its size takes the guards out"
        )
    return Check(trial.name, _BOUNDS, bounds.is_clean, f"{detail}.", sampled)


def _of_limit(trial: TapeTrial, kind: str, verdict: Verdict, sample: str = "") -> Check:
    detail = f"{verdict.measured}, against {verdict.limit}{sample}."
    name = f"{kind} for {verdict.subject}"
    return Check(trial.name, name, verdict.passed, detail, bool(sample), "", verdict.estimated)


def _frames(trial: TapeTrial) -> Check:
    frames = trial.frames
    if frames is None:
        detail = "not measured, because the target's clock failed or stood still."
        return Check(trial.name, "frames", False, detail)
    detail, estimated = worst_frame_text(trial, frames), trial.estimate is not None
    return Check(trial.name, "frames", frames.margin >= 0.0, detail, estimated=estimated)


def judge(trial: TapeTrial, plan: Plan) -> Iterator[Check]:
    if not trial.bounds.why_unchecked:
        yield _array_bounds(trial)
    if trial.sanitized is not None:
        finding = trial.sanitized.finding
        clean = f"ASan and UBSan find nothing in all {len(trial.tape.inputs):,} steps"
        yield Check(trial.name, "sanitizers", not finding, f"{finding or clean}.")
    for role in trial.replays:
        if not trial.is_spoilt(role):
            yield _equivalence(trial, role)
    for budget in plan.budgets:
        for verdict in budget.judge(trial.usage()):
            yield _of_limit(trial, "budget", verdict)
    if plan.frame_s is not None:
        yield _frames(trial)
    if plan.baseline is not None:
        steps = trial.baseline_steps
        sample = "" if steps is None else f", on the {len(steps):,} steps that it sampled"
        for verdict in plan.baseline.judge(trial.name, trial.baseline(steps), plan.baseline_margin):
            yield _of_limit(trial, "baseline", verdict, sample)


def omissions(trial: Trial, plan: Plan) -> Iterator[Omission]:
    """Apart from the steps that a sample left out, which its own check tells of."""
    if why := trial.taping.why_dropped:
        detail = f"dropped and not compared, because {why}. The engines are held to each other."
        yield Omission(trial.case.name, "stored outputs", detail)
    for tape in trial.tapes:
        if why := tape.bounds.why_unchecked:
            yield Omission(tape.name, _BOUNDS, f"not checked: {why}")
        for role in tape.replays:
            if tape.is_spoilt(role):
                detail = "not judged, because it differs only after the C left an array."
                yield Omission(tape.name, tape.label(role), detail)
        limited = [("budget for largest", budget.operation) for budget in plan.budgets]
        if plan.baseline is not None and tape.name in plan.baseline.cases:
            saved = plan.baseline.cases[tape.name].medians
            limited += [("baseline for median", operation) for operation in saved]
        for kind, operation in limited:
            if operation is not None and operation not in tape.costs["c"]:
                detail = "not checked, because this tape has no such step."
                yield Omission(tape.name, f"{kind} {operation}", detail)


def judge_resumes(trial: Trial) -> Iterator[Check]:
    for each in trial.faults.injections:
        if each.fault in CRASHES:
            result = "the same bytes" if each.recovered else "different bytes"
            detail = f"{each.detail}, with {result}."
            name = f"{each.fault} at step {each.step}"
            yield Check(trial.case.name, name, bool(each.recovered), detail)
        elif each.fault == UPSET and each.detection is None:
            detail = f"a flipped bit {each.detail} was not reported."
            yield Check(trial.case.name, f"upset at step {each.step}", False, detail)


def write_junit(
    path: Path, checks: Sequence[Check], omitted: Sequence[Omission], complete: bool
) -> None:
    """What was not checked shows as skipped tests."""
    skipped = [
        Omission(check.tape, f"{check.name}, on every step", f"Only sampled: {check.detail}")
        for check in checks
        if check.sampled
    ]
    skipped += [
        Omission(check.tape, f"{check.name}, on a board", f"Only estimated: {check.detail}")
        for check in checks
        if check.estimated
    ]
    skipped += omitted
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name="flightsw pil",
        tests=str(len(checks) + len(skipped)),
        failures=str(sum(not check.passed for check in checks)),
        skipped=str(len(skipped)),
    )
    properties = ElementTree.SubElement(suite, "properties")
    ElementTree.SubElement(properties, "property", name="complete", value=str(complete).lower())
    tests: list[Check | Omission] = [*checks, *skipped]
    for each in tests:
        case = ElementTree.SubElement(
            suite, "testcase", classname=_legal(each.tape), name=_legal(each.name)
        )
        if isinstance(each, Omission):
            ElementTree.SubElement(case, "skipped", message=each.detail)
        elif each.passed:
            ElementTree.SubElement(case, "system-out").text = each.detail
        else:
            ElementTree.SubElement(case, "failure", message=each.account)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _legal(text: str) -> str:
    """XML cannot hold control characters, and a file's name can."""
    return "".join(each if each.isprintable() else "?" for each in text)
