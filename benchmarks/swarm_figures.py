"""Prints the figures of docs/validation/swarm.md, and exits with 1 if one misses its bar."""

import functools
import sys
from collections.abc import Iterator

import numpy as np

from flightground.cases.load import load_scenario
from flightground.missions.swarm.config import make_config
from flightground.missions.swarm.flight import SwarmFlight
from flightpil.analysis.replay import replay
from flightpil.analysis.timing import operation_costs
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator
from flightsw.navigators.swarm.records import Kind
from tabling import (
    HOST_C,
    Bars,
    Part,
    campaign_figures,
    fly,
    missed_bars,
    print_header,
    print_row,
    run_parts,
    short,
)

RUNS = 100
COLUMNS = {
    "first_position_rmse_m": "first, m",
    "first_velocity_rmse_m_s": "first, m/s",
    "whole_pass_position_rmse_m": "whole pass, m",
    "late_position_rmse_m": "last 60%, m",
    "position_rmse_m": "final, m",
    "mean_nees": "mean NEES",
    "nees": "final NEES",
    "failure_rate": "failed",
}
HONEST: Bars = {"mean_nees": (0.0, 1.5)}
METHODS: dict[str, Bars] = {
    "method=consistent": {
        "whole_pass_position_rmse_m": (0.0, 6.0),
        "late_position_rmse_m": (0.0, 5.5),
        "position_rmse_m": (0.0, 6.0),
        "nees": (0.5, 1.6),
        "failure_rate": (0.0, 0.0),
    },
    "method=centralized": {},
    "method=independent": {},
    "method=published": {"late_position_rmse_m": (0.0, 8.5)},
    "method=centralized tuning=paper": {},
    "method=independent tuning=paper": {},
    "highest_harmonic=2": {},
}
NETWORKS: dict[str, Bars] = {
    "rounds=1": HONEST,
    "message_loss=0.3": HONEST,
    "absent=[{agent=3,from_s=600}]": HONEST,
    "absent=[{agent=2,from_s=600}]": HONEST,
    "absent=[{agent=1,from_s=600,to_s=6000}]": HONEST,
    "blind=[{agent=2}]": HONEST,
    "cuts=[{link=[1,2],from_s=600,to_s=6000}]": HONEST,
}
OBSERVERS: dict[str, Bars] = {
    "time_offset_s=1": HONEST,
    "observer_sigma_m=10": HONEST,
    "observer_sigma_m=10 observer_correlation_s=300": HONEST,
    "true_observer_sigma_m=10 observer_correlation_s=300": {},
}
LARGE: dict[str, Bars] = {"agents=32 rounds=3 message_loss=0.3": HONEST}
CAMPAIGNS = {"methods": METHODS, "networks": NETWORKS, "observers": OBSERVERS, "large": LARGE}
DRAWS = 10_000
MAX_VARIANCE_ERROR = 0.05
CONVERGED_ROUNDS, MAX_SIGMAS_APART = 100, 1e-6
NAVIGATOR = load_navigator("swarm")


def accuracy(part: str) -> Iterator[str]:
    print_header(f"{part}: {RUNS} runs, the worst agent", ["settings", *COLUMNS.values()])
    for overrides, bars in CAMPAIGNS[part].items():
        found = campaign_figures("swarm-leo", overrides.split(), RUNS)
        print_row([f"`{overrides}`", *(short(found[name]) for name in COLUMNS)])
        yield from missed_bars(overrides, found, bars)


def first_orbit() -> Iterator[str]:
    """The variance of the first orbit over draws of the noise, against the one it states."""
    axes = ("x", "y", "z", "vx", "vy", "vz")
    print_header(f"variance over {DRAWS:,} draws, over the analytical one", ["method", *axes])
    _, (noiseless,) = fly("swarm-leo", "method=centralized", "epochs=2", "angle_sigma_mrad=1e-6")
    sights = noiseless.inputs["kind"] == Kind.SIGHT
    for method in ("consistent", "published"):
        settings = load_scenario("swarm-leo", [f"method={method}"]).settings
        config = make_config(NAVIGATOR, settings, agent=0, degree=0)
        noise = np.random.default_rng(0).standard_normal((DRAWS, sights.sum(), 3))
        orbits = []
        with HOST_C.open(NAVIGATOR) as session:
            session.start(config)
            stated = np.diag(session.play(noiseless.inputs).outputs["covariance"][-1])
            for draw in config["angle_sigma_rad"] * noise:
                inputs = noiseless.inputs.copy()
                inputs["line"]["direction"][sights] += draw
                session.start(config)
                last = session.play(inputs).outputs[-1]
                orbits.append(np.append(last["position_km"], last["velocity_km_s"]))
        ratios = np.var(orbits, axis=0) / stated
        print_row([method, *(f"{ratio:.3f}" for ratio in ratios)])
        if not np.abs(ratios - 1).max() <= MAX_VARIANCE_ERROR:
            yield f"{method}: a first variance is over {MAX_VARIANCE_ERROR:.0%} from the draws'"


def agreement() -> Iterator[str]:
    print_header("any agent's largest difference from the centralized filter", ["rounds", "sigmas"])
    central = fly("swarm-leo", "method=centralized", "epochs=300")[0].track()
    assert central is not None
    for rounds in (5, 25, CONVERGED_ROUNDS):
        flight, _ = fly("swarm-leo", f"rounds={rounds}", "epochs=300")
        assert isinstance(flight, SwarmFlight)
        states = np.array([track.states for track in flight.tracks.values()])
        apart = (np.abs(states - central.states) / central.sigmas).max()
        print_row([rounds, f"{apart:.1e}"])
        if rounds == CONVERGED_ROUNDS and not apart < MAX_SIGMAS_APART:
            yield f"{rounds} rounds leave an agent {apart:.1e} sigma from the centralized filter"


def scaling() -> Iterator[str]:
    """The second agent of a line has two neighbours, however long the line."""
    operations = ("open", "sight", "receive", "close")
    print_header("median cost", ["agents", "engine", *operations, "message, bytes"])
    instructions, sizes = [], []
    with open_engines(["rpi4-emu"]) as (emulator,):
        for agents in (3, 30):
            tape = fly("swarm-leo", f"agents={agents}", "epochs=20")[1][1]
            sizes.append(tape.outputs["message"].dtype.itemsize)
            for engine, repeats in ((HOST_C, 9), (emulator, 0)):
                played = replay(engine, NAVIGATOR, tape, None, repeats)
                costs = operation_costs(NAVIGATOR, tape, played)
                medians = [short(costs[name].median) for name in operations]
                print_row([agents, f"{engine.name}, {engine.cost_unit}", *medians, sizes[-1]])
            instructions.append(costs["receive"].median)
    if instructions[1] > instructions[0] or sizes[1] > sizes[0]:
        yield f"a message's instructions {instructions} or bytes {sizes} grow with the swarm"


PARTS: dict[str, Part] = {
    "first-orbit": first_orbit,
    "agreement": agreement,
    "scaling": scaling,
    **{part: functools.partial(accuracy, part) for part in CAMPAIGNS},
}

if __name__ == "__main__":
    sys.exit(run_parts(__doc__, PARTS))
