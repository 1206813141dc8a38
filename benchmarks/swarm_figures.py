"""Prints the tables of docs/swarm.md, and exits with 1 if a figure misses its bar."""

import sys
from collections.abc import Iterator

import numpy as np
from tabling import (
    HOST_C,
    campaign_figures,
    fly,
    print_header,
    print_machine,
    print_row,
    short,
    verdict,
)

from flightpil.navigator import load_navigator
from flightpil.replay import replay
from flightpil.targets import open_engines
from flightpil.timing import operation_costs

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
Bars = dict[str, tuple[float, float]]
HONEST: Bars = {"mean_nees": (0.0, 1.5)}
ROWS: dict[str, Bars] = {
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
    "rounds=1": HONEST,
    "message_loss=0.3": HONEST,
    "absent=[{agent=3,from_s=600}]": HONEST,
    "absent=[{agent=2,from_s=600}]": HONEST,
    "absent=[{agent=1,from_s=600,to_s=6000}]": HONEST,
    "blind=[{agent=2}]": HONEST,
    "cuts=[{link=[1,2],from_s=600,to_s=6000}]": HONEST,
    "time_offset_s=1": HONEST,
    "observer_sigma_m=10": HONEST,
    "observer_sigma_m=10 observer_correlation_s=300": HONEST,
    "true_observer_sigma_m=10 observer_correlation_s=300": {},
    "agents=32 rounds=3 message_loss=0.3": HONEST,
}


def accuracy() -> Iterator[str]:
    print_header(f"{RUNS} runs, the worst agent", ["settings", *COLUMNS.values()])
    for overrides, bars in ROWS.items():
        found = campaign_figures("swarm-leo", overrides.split(), RUNS)
        print_row([f"`{overrides}`", *(short(found[name]) for name in COLUMNS)])
        for name, (least, most) in bars.items():
            if not least <= found[name] <= most:
                yield f"{overrides}: {name} is {found[name]:.3g}, outside {least:g} to {most:g}"


def agreement() -> None:
    print_header("the largest difference from the centralized filter", ["rounds", "sigmas"])
    central = fly("swarm-leo", "method=centralized", "epochs=300")[0].track()
    assert central is not None
    for rounds in (5, 25, 100):
        track = fly("swarm-leo", f"rounds={rounds}", "epochs=300")[0].track()
        assert track is not None
        apart = np.abs(track.states - central.states) / central.sigmas
        print_row([rounds, f"{apart.max():.1e}"])


def scaling() -> Iterator[str]:
    """The second agent of a line has two neighbours, however long the line."""
    navigator, operations = load_navigator("swarm"), ("open", "sight", "receive", "close")
    print_header("median cost", ["agents", "engine", *operations, "message, bytes"])
    per_message = []
    for agents in (3, 30):
        tape = fly("swarm-leo", f"agents={agents}", "epochs=20")[1][1]
        with open_engines(["rpi4-emu"]) as (emulator,):
            for engine, repeats in ((HOST_C, 9), (emulator, 0)):
                costs = operation_costs(
                    navigator, tape, replay(engine, navigator, tape, None, repeats)
                )
                size = tape.outputs["message"].dtype.itemsize
                medians = [costs[name].median for name in operations]
                print_row([agents, f"{engine.name}, {engine.cost_unit}", *medians, size])
        per_message.append((costs["receive"].median, size))
    if per_message[1] > per_message[0]:
        yield f"a message's cost and size grow from {per_message[0]} to {per_message[1]}"


if __name__ == "__main__":
    print_machine()
    agreement()
    sys.exit(verdict([*scaling(), *accuracy()]))
