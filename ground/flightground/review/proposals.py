"""Tapes, found by the fuzzer, that reach what the review's runs did not."""

import hashlib
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flightground.page.blocks import Table
from flightground.review import fuzzing, mcdc
from flightground.review.claim import Claim, Finding
from flightground.review.coverage import Coverage, Meter, Scope
from flightground.review.exercises import Exercises, Player, recorded
from flightground.review.gcov import NotMeasured, working_gcov
from flightpil.base.errors import TargetError
from flightpil.build.toolchain import Toolchain
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape, write_tape

FOLDER = "proposed"
_TITLE = "The fuzzer finds no input that stops it"
_METHOD = (
    "libFuzzer edits the configs and inputs of the tapes. A crash, a failed assertion, a hang or "
    "an output that is not finite is a finding. Each run that takes a new branch, or a new way "
    "through a decision that is not covered, is proposed as a tape. It counts only once you have "
    "copied it into tapes/."
)
# Unoptimised and unpruned, so that each condition is an edge of its own.
_FLAGS = (*fuzzing.FLAGS, "-O0", "-fsanitize=fuzzer", "-fsanitize-coverage=no-prune")


@dataclass
class _Chooser:
    meter: Meter
    player: Player
    scope: Scope
    reached: Coverage
    chosen: list[tuple[Tape, list[str]]] = field(default_factory=list)

    def _news(self, found: Coverage) -> list[str]:
        places = [
            key[:2]
            for key, taken in found.branches.items()
            if taken and not self.reached.branches.get(key)
        ]
        for key, decision in found.decisions.items():
            known = self.reached.decisions.get(key)
            if known and known.uncovered and decision.vectors - known.vectors:
                places.append((decision.file, decision.start[0]))
        return [f"{file}:{n}" for file, n in sorted(set(places)) if self.scope.holds(file, n)]

    def choose(self, tapes: Sequence[Tape]) -> None:
        """By halves, since most add nothing and each measurement takes a while."""
        found = self.meter.measure({"": self.player.playing(tapes)})
        news = self._news(found)
        if news and len(tapes) > 1:
            self.choose(tapes[: len(tapes) // 2])
            self.choose(tapes[len(tapes) // 2 :])
        elif news:
            self.chosen.append((tapes[0], news))
            self.reached.branches |= {key: True for key, hit in found.branches.items() if hit}
            for decision in found.decisions.values():
                mcdc.pool(self.reached.decisions, decision)


def _write(tape: Tape, stage: Path, prefix: str = "") -> str:
    """Named for its content, so that it cannot take the place of one that was proposed before."""
    digest = hashlib.sha256(tape.config.tobytes() + tape.inputs.tobytes()).hexdigest()[:10]
    name = f"{FOLDER}/{prefix}{tape.navigator}-{digest}.tape"
    (stage / FOLDER).mkdir(exist_ok=True)
    write_tape(stage / name, tape)
    return name


def _fuzzed(
    navigator: Navigator, sound: Sequence[Tape], clang: str, seconds: int, stage: Path
) -> tuple[list[Tape], list[Finding], str]:
    """The runs that it kept, shortest first, and what it found and said."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "corpus").mkdir()
        toolchain = Toolchain((clang,), _FLAGS, "host")
        program = fuzzing.navigator_fuzzer(navigator, sound, scratch, toolchain)
        options = ["-seed=1", f"-max_total_time={seconds}"]
        is_clean, said = fuzzing.fuzz(program, scratch, options, f"{scratch}/stops-")
        if not is_clean:
            stops = fuzzing.tapes_of(navigator, program, scratch, sorted(scratch.glob("stops-*")))
            places = [_write(each, stage, "stops-") for each in stops] or [navigator.name]
            cause = next((line for line in said.split("\n") if "ERROR" in line), said[-200:])
            return [], [Finding(place, cause) for place in places], "an input stops it"
        tapes = fuzzing.tapes_of(navigator, program, scratch, sorted(scratch.glob("corpus/*")))
    return sorted(tapes, key=lambda each: len(each.inputs)), [], said


def proposals_claim(
    exercises: Exercises, measured: Coverage | str, scope: Scope, seconds: int, stage: Path
) -> Claim:
    """Writes the tapes in `stage`. `measured` gains what they reach."""
    if isinstance(measured, str):
        return Claim("fuzzing", _TITLE, _METHOD, not_run=measured)
    rows, findings, results = list[list[object]](), list[Finding](), []
    try:
        gcov = working_gcov()
        with Meter(gcov, exercises.subject.core) as meter:
            for navigator, sound in exercises.sound_tapes().items():
                tapes, found, said = _fuzzed(navigator, sound, gcov.clang, seconds, stage)
                findings += found
                results.append(f"{navigator.name}: {said}")
                chooser = _Chooser(meter, Player(navigator), scope, measured)
                played = {id(each): recorded(navigator, each) for each in tapes}
                given = {id(played[id(each)]): each for each in tapes}
                if tapes:
                    chooser.choose(list(played.values()))
                for tape, news in chooser.chosen:
                    name = _write(given[id(tape)], stage)
                    rows.append([name, len(tape.inputs), ", ".join(news)])
    except (NotMeasured, TargetError) as error:
        return Claim("fuzzing", _TITLE, _METHOD, findings, not_run=" ".join(str(error).split()))
    if not results:
        return Claim("fuzzing", _TITLE, _METHOD, not_run="there is no case to start from")
    return Claim(
        "fuzzing",
        _TITLE,
        _METHOD,
        findings,
        result=f"{'; '.join(results)}; tapes proposed: {len(rows)}",
        blocks=[Table(["tape", "steps", "what it adds"], rows)] if rows else [],
        figures={"proposed": [row[0] for row in rows]},
    )
