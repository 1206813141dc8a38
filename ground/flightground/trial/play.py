"""One case put to the reference, host C and a target: what each of them plays."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightground.base.terminal import progress
from flightground.flight.mission import AnyCase
from flightground.trial.first_baselines import steps_of_first_baselines
from flightground.trial.plan import Plan
from flightground.trial.results import ROLES, TapeTrial, Trial
from flightground.trial.share import Shares
from flightground.trial.taping import AgentTape, Taping
from flightpil.analysis.bounds import Bounds, check_bounds
from flightpil.analysis.fitting import build_for
from flightpil.analysis.library_calls import LibraryCalls, differing_calls
from flightpil.analysis.mismatch.origin import Origin
from flightpil.analysis.mismatch.search import find_origin
from flightpil.analysis.pieces import cut_pieces, replay_pieces, split
from flightpil.analysis.replay import Piece, Replay, replay
from flightpil.analysis.sanitizers import Sanitized, sanitize
from flightpil.analysis.timing import operation_costs
from flightpil.base.errors import TargetError
from flightpil.base.options import DEFAULT_TOLERANCE
from flightpil.build.globals import globals_of
from flightpil.engines.engine import Engine
from flightpil.engines.host import ReferenceEngine
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape


def _is_slow(engine: Engine) -> bool:
    return engine.emulated or isinstance(engine, ReferenceEngine)


@dataclass
class _Player:
    """Plays one agent's tape on each engine."""

    navigator: Navigator
    agent: AgentTape
    host_c: Engine
    plan: Plan
    shares: Shares
    warnings: list[str]
    build: Navigator
    """The navigator as the target has it."""

    def _for(self, engine: Engine) -> Navigator:
        is_resized = engine is self.agent.target and self.build is not self.navigator
        return (
            dataclasses.replace(self.navigator, played_as=self.build)
            if is_resized
            else self.navigator
        )

    def bounds(self, *, full: bool) -> Bounds:
        with progress(f"{self.agent.name}: array bounds"):
            return check_bounds(self.navigator, self.agent.tape, full=full)

    def sanitized(self) -> Sanitized | None:
        if not self.plan.sanitize:
            return None
        with progress(f"{self.agent.name}: sanitizers"):
            return sanitize(self.navigator, self.agent.tape)

    def replays(
        self, baseline_steps: NDArray[np.intp] | None, is_foreign: bool
    ) -> dict[str, Replay]:
        """By role. On a tape that another build made, the reference is held to host C."""
        tape = self.agent.tape
        # The target goes first: if it is lost, the user need not wait for the reference.
        played = {
            "target": self.target(baseline_steps),
            "c": self.whole(self.host_c, tape),
        }
        if self.navigator.has_twin:
            played["reference"] = self.reference(self.tape_of_host_c if is_foreign else tape)
        return {role: played[role] for role in ROLES if role in played}

    def whole(self, engine: Engine, tape: Tape) -> Replay:
        """In one unbroken run."""
        is_timed = not _is_slow(engine)
        repeats = self.plan.repeats if is_timed else 0
        with progress(f"{self.agent.name}: {engine.name}", len(tape.inputs) * (1 + repeats)) as bar:
            navigator, probing = self._for(engine), is_timed and engine is self.agent.target
            return replay(
                engine, navigator, tape, None, repeats, bar.advance, profiled=True, probing=probing
            )

    def target(
        self, baseline_steps: NDArray[np.intp] | None, *, needs_busiest_period: bool = True
    ) -> Replay:
        engine, tape = self.agent.target, self.agent.tape
        needed = np.arange(len(tape.inputs)) if self.plan.needs_every_cost else baseline_steps
        pieces = self._pieces(engine, needed, is_target=needs_busiest_period)
        if pieces is not None:
            played = self._in_pieces(engine, tape, pieces)
            # Each checkpoint undoes the drift so far, which is what a tolerance must bound.
            if self.plan.tolerance is None or played.comparison.bit_identical:
                return played
        return self.whole(engine, tape)

    def reference(self, tape: Tape) -> Replay:
        engine = ReferenceEngine()
        pieces = self._pieces(engine, None, is_target=False)
        return self.whole(engine, tape) if pieces is None else self._in_pieces(engine, tape, pieces)

    @functools.cached_property
    def tape_of_host_c(self) -> Tape:
        tape = self.agent.tape
        with self.host_c.open(self.navigator) as session:
            session.start(tape.config, tape.start)
            played = session.play(tape.inputs)
            return dataclasses.replace(
                tape, outputs=played.outputs, statuses=played.statuses, end=session.save()
            )

    def _in_pieces(self, engine: Engine, tape: Tape, pieces: Sequence[Piece]) -> Replay:
        steps = sum(len(stretch.steps) for piece in pieces for stretch in piece)
        with progress(f"{self.agent.name}: {engine.name}", steps) as bar:
            return replay_pieces(engine, self._for(engine), tape, pieces, bar.advance)

    def _pieces(
        self, engine: Engine, needed: NDArray[np.intp] | None, *, is_target: bool
    ) -> list[Piece] | None:
        """None if the engine is to play the whole tape unbroken."""
        if self.plan.full or not _is_slow(engine) or globals_of(self.navigator):
            return None
        tape, work = self.agent.tape, self.shares.work(self.agent, engine)
        if work is None:
            return None
        chosen = self.shares.choose(self.agent, engine, is_target=is_target)
        if needed is not None:
            chosen[needed] = True
        ranges = split(engine, chosen, work)
        if ranges == [[range(len(tape.inputs))]]:
            return None
        pieces = cut_pieces(self.host_c, self.navigator, tape, ranges)
        return pieces if self._can_resume(pieces) else None

    def _can_resume(self, pieces: Sequence[Piece]) -> bool:
        """Whether host C gives the same from these checkpoints as it does without a break."""
        resumed = replay_pieces(self.host_c, self.navigator, self.tape_of_host_c, pieces)
        if resumed.comparison.bit_identical:
            return True
        self.warnings.append(
            "Its C keeps something between steps outside its state, so it cannot resume from a "
            "checkpoint, and every step was played."
        )
        return False


def _baseline_steps(case: AnyCase, agent: AgentTape, plan: Plan) -> NDArray[np.intp] | None:
    if not plan.has_sampled_baseline:
        return None
    steps = steps_of_first_baselines(case, agent.tape, agent.target)
    return steps if len(steps) < len(agent.tape.inputs) else None


def _play_with_bounds(
    player: _Player, baseline_steps: NDArray[np.intp] | None, is_foreign: bool
) -> tuple[dict[str, Replay], Bounds]:
    """An overrun can be behind any difference or crash, so it is sought with them."""
    bounds = player.bounds(full=player.plan.full)
    try:
        replays = player.replays(baseline_steps, is_foreign)
    except TargetError as error:
        if not bounds.overrun:
            raise
        raise TargetError(f"{error}\nThe likely cause: {bounds.overrun}.") from None
    stopped_early = bounds.is_clean and bounds.steps < len(player.agent.tape.inputs)
    if stopped_early and not all(each.comparison.bit_identical for each in replays.values()):
        bounds = player.bounds(full=True)
    return replays, bounds


def _with_origins(trial: TapeTrial, host_c: Engine, *, is_resized: bool) -> TapeTrial:
    origins = {}
    for role, played in trial.replays.items():
        if played.comparison.passes(trial.tolerances.get(role)) or trial.is_spoilt(role):
            continue
        with progress(f"{trial.name}: finding where {trial.label(role)} differs"):
            witness = _witness(trial, role)
            origins[role] = find_origin(trial.navigator, trial.tape, played, witness, host_c)
    if is_resized and "target" in origins:
        origins["target"] = _of_resized(origins["target"])
    return dataclasses.replace(trial, origins=origins)


def _of_resized(origin: Origin) -> Origin:
    """The Python has only the default sizes, so it can follow no other build."""
    sought = "it was sought in a build of the default sizes"
    if origin.step is None:
        return Origin(doubt=f"{sought}, and was not found there")
    return dataclasses.replace(origin, doubt="; ".join(filter(None, [origin.doubt, sought])))


def _witness(trial: TapeTrial, role: str) -> Replay | None:
    """An engine that gave what was expected, in the step where this one first did not."""
    if role == "reference" and "c" in trial.tolerances:
        return trial.replays["c"]
    first = trial.replays[role].comparison.first
    assert first is not None
    for name in filter(trial.replays.__contains__, ("c", "target", "reference")):
        other = trial.replays[name]
        own_first = other.comparison.first
        is_held_to_tape = name != "reference" or "c" not in trial.tolerances
        agrees = own_first is None or own_first.step > first.step
        if is_held_to_tape and agrees and first.step in other.steps:
            return other
    return None


def _library_calls(taping: Taping) -> list[LibraryCalls] | None:
    navigator = taping.case.navigator
    if navigator.manifest.host_maths == "bundled":
        return None
    with progress(f"{taping.case.name}: comparing the maths libraries"):
        return [each for agent in taping.agents for each in differing_calls(navigator, agent.tape)]


def play_trial(taping: Taping, host_c: Engine, plan: Plan) -> Trial:
    case, navigator = taping.case, taping.case.navigator
    shares, trials = Shares(taping), []
    warnings: list[str] = []
    calls = _library_calls(taping)
    if calls and plan.tolerance is None:
        plan = dataclasses.replace(plan, tolerance=DEFAULT_TOLERANCE)
    tolerances = {} if plan.tolerance is None else {"target": plan.tolerance}
    if plan.tolerance is not None and (plan.closed_loop or taping.stored_outputs == "compared"):
        # Another build made the tape. The reference is then held to host C, still bit for bit.
        tolerances["c"] = plan.tolerance
    build = navigator
    if plan.sizes:
        with progress(f"{case.name}: sizing"):
            build = build_for(navigator, [agent.tape for agent in taping.agents], plan.sizes)
    for agent in taping.agents:
        player = _Player(navigator, agent, host_c, plan, shares, warnings, build)
        tape, baseline_steps = agent.tape, _baseline_steps(case, agent, plan)
        sanitized = player.sanitized()
        replays, bounds = _play_with_bounds(player, baseline_steps, "c" in tolerances)
        costs = {role: operation_costs(navigator, tape, each) for role, each in replays.items()}
        trial = TapeTrial(
            agent.name,
            navigator,
            tape,
            replays,
            costs,
            agent.period_s,
            tolerances,
            baseline_steps,
            bounds,
            plan=plan,
            sanitized=sanitized,
        )
        trials.append(_with_origins(trial, host_c, is_resized=build is not navigator))
    return Trial(taping, trials, list(dict.fromkeys(shares.warnings + warnings)), build, calls)


def play_on_target(taping: Taping, host_c: Engine, plan: Plan) -> TapeTrial:
    """The first agent's tape, on the target alone, which is held to host C's outputs."""
    navigator, agent = taping.case.navigator, taping.agents[0]
    shares = Shares(dataclasses.replace(taping, agents=[agent]))
    player = _Player(navigator, agent, host_c, plan, shares, [], navigator)
    bounds = player.bounds(full=False)
    # A stress run's busiest period can be most of its tape.
    played = player.target(None, needs_busiest_period=False)
    costs = {"target": operation_costs(navigator, agent.tape, played)}
    tolerances = {} if plan.tolerance is None else {"target": plan.tolerance}
    return TapeTrial(
        agent.name,
        navigator,
        agent.tape,
        {"target": played},
        costs,
        agent.period_s,
        tolerances,
        None,
        bounds,
        plan=plan,
    )
