"""A built-in navigator's stress scenario, played on the target to set beside a case."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flightground.cases.load import built_in_scenarios, load_case, read_case_file
from flightground.trial.checks import Check, judge
from flightground.trial.fit import worst_tape
from flightground.trial.plan import Plan
from flightground.trial.play import play_on_target
from flightground.trial.results import TapeTrial, Trial
from flightground.trial.taping import tape_case
from flightpil.engines.engine import Engine


@dataclass(frozen=True)
class Stress:
    scenario: str
    played: TapeTrial

    @property
    def description(self) -> str:
        return read_case_file(built_in_scenarios()[self.scenario]).description

    def checks(self) -> Iterator[Check]:
        """Of its bits and its arrays. Its cost is for the reader, and is held to no limit."""
        for check in judge(self.played, Plan()):
            yield dataclasses.replace(
                check, tape=self.scenario, name=f"{check.name}, as a stress run"
            )

    def in_frames_of(self, nominal: TapeTrial) -> TapeTrial:
        """A sample may leave out the worst frame, so it is given none."""
        is_whole = not self.played.is_sampled("target")
        frame_s = nominal.frames.frame_s if nominal.frames and is_whole else None
        plan = dataclasses.replace(nominal.plan, frame_s=frame_s)
        return dataclasses.replace(self.played, plan=plan, period_s=None)


def stress_scenario(trial: Trial) -> str | None:
    """None for a user's navigator, and for a case that is the stress scenario itself."""
    navigator = trial.case.navigator
    name = f"{navigator.name}-stress"
    return name if navigator.is_built_in and trial.case.source != name else None


def stress_of(trial: Trial, stresses: Sequence[Stress]) -> Stress | None:
    """The one that was played on the same target as the case's busiest agent."""
    wanted = stress_scenario(trial), worst_tape(trial).target.engine
    found = (each for each in stresses if (each.scenario, each.played.target.engine) == wanted)
    return next(found, None)


def play_stress(trial: Trial, host_c: Engine, plan: Plan) -> Stress | None:
    name = stress_scenario(trial)
    if name is None:
        return None
    # A frame needs every step. Otherwise an emulator may sample, and that keeps the costliest.
    own = Plan(
        full=plan.full,
        frame_s=plan.frame_s,
        tolerance=plan.tolerance,
        repeats=plan.repeats,
        clock_hz=plan.clock_hz,
        calibration=plan.calibration,
    )
    taping = tape_case(load_case(name), host_c, [worst_tape(trial).target.engine], own)
    return Stress(name, play_on_target(taping, host_c, own))
