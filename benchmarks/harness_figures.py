"""Where `flightsw pil cruise-mars --full` spends its time, with builds cached."""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from flightground.cases.load import load_case
from flightground.cases.probes import first_tape
from flightpil.analysis.replay import replay
from flightpil.engines.targets import open_engines
from tabling import print_header, print_machine, print_row

SCENARIO = "cruise-mars"


@contextlib.contextmanager
def timed(work: str, times_s: dict[str, float]) -> Iterator[None]:
    start = time.perf_counter()
    yield
    times_s[work] = time.perf_counter() - start


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def main() -> None:
    parts_s: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as out:
        for _ in range(2):
            with timed("all", parts_s):
                python("-m", "flightground", "pil", SCENARIO, "--full", "--out", out)
    whole_s = parts_s.pop("all")
    with timed("start-up and imports", parts_s):
        python("-c", "import flightground.trial.job, flightground.missions.cruise.mission")
    with timed("truth simulation and the first flight", parts_s):
        case = load_case(SCENARIO)
        tape = first_tape(case)
    for name in ("reference", "rpi4-emu"):
        with timed(f"replay on {name}", parts_s), open_engines([name]) as (engine,):
            replay(engine, case.navigator, tape)
    parts_s["the rest: mostly plots and the page"] = whole_s - sum(parts_s.values())
    print_machine()
    print_header(f"flightsw pil {SCENARIO} --full: {whole_s:.1f} s", ["work", "s"])
    for work, seconds in parts_s.items():
        print_row([work, f"{seconds:.1f}"])


if __name__ == "__main__":
    main()
