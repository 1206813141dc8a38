"""Counts the ARM instructions of each navigator's whole run, to set beside the first release's."""

from dataclasses import dataclass

from flightpil.analysis.replay import replay
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator
from steps.arm import TARGET
from tabling import fly


@dataclass(frozen=True)
class PaperRun:
    """A scenario in its paper's model, with its steps and instructions at the first release.

    Those were counted as `count_run` does, by the code of commit b14367a and Clang 22.1.8. That
    release had no burn watch, so the watch is off here.
    """

    navigator: str
    scenario: str
    overrides: tuple[str, ...]
    steps: int
    released_instructions: int


_PAPERS_CRUISE = ("method=D", "third_bodies=false", "relinearise=false")
PAPER_RUNS = (
    PaperRun("cruise", "cruise-mars", _PAPERS_CRUISE, 3_650, 53_389_801),
    PaperRun("rendezvous", "rendezvous-leo1-ro1", (), 183, 19_624_908),
    PaperRun("cislunar", "cislunar-follower", (), 18_900, 538_842_906),
    PaperRun("swarm", "swarm-leo-short", (), 9_908, 17_121_737),
    PaperRun("pose", "pose-envisat", (), 6_001, 1_461_732_329),
)


def count_run(run: PaperRun) -> int:
    """Over every step of every agent, for seed 0."""
    _, tapes = fly(run.scenario, *run.overrides, "max_burn_m_s=0")
    if (steps := sum(len(tape.inputs) for tape in tapes)) != run.steps:
        raise RuntimeError(f"{run.scenario} has {steps} steps, and had {run.steps} at the release")
    with open_engines([TARGET]) as (engine,):
        replays = [replay(engine, load_navigator(run.navigator), tape) for tape in tapes]
    if not all(each.comparison.bit_identical for each in replays):
        raise RuntimeError(f"{run.scenario} gives other bits on {TARGET} than on the host")
    return sum(int(each.costs[0].sum()) for each in replays)
