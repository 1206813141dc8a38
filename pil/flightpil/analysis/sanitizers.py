"""Plays a tape on host C under AddressSanitizer and UndefinedBehaviorSanitizer."""

import re
from dataclasses import dataclass

from flightpil.analysis.host_runs import run_on_host
from flightpil.base.errors import TargetError
from flightpil.build.compile import build_runner
from flightpil.build.toolchain import host_toolchain
from flightpil.engines.failures import IN_INIT, describe_step
from flightpil.records.frames import Frame
from flightpil.records.navigator import Navigator
from flightpil.records.tape import Tape

# Unoptimised, because an optimiser may drop the very access that is wrong.
_FLAGS = (
    "-O0", "-g", "-DFSW_SMALL", "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all", "-fno-omit-frame-pointer", "-DFSW_INVARIANTS",
)  # fmt: skip
# In place of the user's own, which could silence a finding.
_OPTIONS = {"ASAN_OPTIONS": "detect_leaks=0:color=never", "UBSAN_OPTIONS": "color=never"}
_UNDEFINED = re.compile(r"^(.+?):(\d+):\d+: runtime error: (.*)$", re.M)
_BAD_ADDRESS = re.compile(r"ERROR: AddressSanitizer: ([\w-]+)")
_OWN_LIBRARY = re.compile(r"libsanitizer/|compiler-rt/|^(asan|sanitizer)_")
_CALLER = re.compile(r"^ *#\d+ \S+ in \S+ (.+?):(\d+)(?::\d+)?$", re.M)


@dataclass(frozen=True)
class Sanitized:
    finding: str = ""
    """The first, with its step and its line. Empty if every step was clean."""


def _finding(said: str) -> str | None:
    if found := _UNDEFINED.search(said):
        return f"{found[3]}, at {found[1]}, line {found[2]}"
    if found := _BAD_ADDRESS.search(said):
        callers = _CALLER.findall(said, found.end())
        own = [
            f", at {file}, line {line}" for file, line in callers if not _OWN_LIBRARY.search(file)
        ]
        return found[1] + "".join(own[:1])
    return None


def sanitize(navigator: Navigator, tape: Tape) -> Sanitized:
    """Raises if they cannot run, so that it is never taken for a clean result."""
    toolchain = host_toolchain().with_flags(_FLAGS)
    advice = "--sanitize needs GCC or Clang with its sanitizers' libraries. CC names the compiler."
    if toolchain.is_bundled:
        raise TargetError(advice)
    try:
        program = build_runner(navigator, toolchain).path
    except TargetError as error:
        raise TargetError(f"{error}\n{advice}") from None
    run = run_on_host(program, tape, _OPTIONS)
    steps, finding = run.answers.count(Frame.OUTPUT), _finding(run.said)
    if finding is None and run.exit_status == 0 and steps == len(tape.inputs):
        return Sanitized()
    if finding is None or Frame.HELLO not in run.answers or steps == len(tape.inputs):
        raise TargetError(
            f"the sanitized build ended with status {run.exit_status} after {steps:,} steps: "
            f"{run.said.strip()[-500:]}"
        )
    when = IN_INIT
    if Frame.READY in run.answers:
        when = describe_step(navigator, steps, tape.inputs[steps])
    return Sanitized(f"in {when}: {finding}")
