"""Prints the figures of docs/validation/cruise.md, and whether each goal is met."""

import numpy as np

from flightground.formats.track import Floats
from flightpil.analysis.replay import replay
from flightpil.analysis.timing import total_cost
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator
from flightpil.records.tape import Tape
from tabling import HOST_C, campaign_figures, fly, print_header, print_machine, print_row

METHODS = ("standard", "A", "B", "C", "D")
PAPERS_MODEL = ("third_bodies=false", "relinearise=false", "max_burn_m_s=0")
# Scenario, settings, and the RMS errors in m and m/s that a covariance analysis allows.
CASES = (
    ("cruise-mars", (), 152e3, 0.0158),
    ("cruise-mars", ("planets=mars,jupiter",), 331e3, 0.0285),
    ("cruise-venus", (), 32.3e3, 0.0113),
    ("cruise-saturn", (), 1122e3, 0.079),
)
VARIATIONS = (
    "cruise-mars light_time=false",
    "cruise-mars aberration=false",
    "cruise-mars third_bodies=false true_third_bodies=true",
    "cruise-mars noise=uniform",
    "cruise-venus relinearise=false gate_nis=0",
    "cruise-venus min_sun_angle_deg=15",
)
GOAL_MS = 20.0
GOAL_STACK_BYTES = 16 * 1024
NAVIGATOR = load_navigator("cruise")


def campaign(scenario: str, *overrides: str) -> tuple[dict[str, float], list[str]]:
    figures = campaign_figures(scenario, overrides, 100)
    return figures, [
        f"{figures['position_rmse_m'] / 1e3:,.1f}",
        f"{figures['velocity_rmse_m_s']:.4f}",
        f"{figures['nees']:.3g}",
        f"{figures['failure_rate']:.0%}",
    ]


def accuracy() -> None:
    errors = ["km", "m/s", "NEES", "failed"]
    print_header(
        "accuracy", ["case", "third bodies", "3 sigma, km", "3 sigma, m/s", *errors, "goal"]
    )
    for scenario, overrides, position_m, velocity_m_s in CASES:
        for third_bodies in ("false", "true"):
            settings = (*overrides, f"third_bodies={third_bodies}")
            facts, (figures, cells) = (
                fly(scenario, *settings)[0].facts(),
                campaign(scenario, *settings),
            )
            met = (
                figures["position_rmse_m"] <= 1.2 * position_m
                and figures["velocity_rmse_m_s"] <= 1.2 * velocity_m_s
                and 0.8 <= figures["nees"] <= 1.25
                and figures["failure_rate"] == 0
            )
            position = ", ".join(f"{each:.0f}" for each in facts["position_3_sigma_km"])
            velocity = ", ".join(f"{each:.3f}" for each in facts["velocity_3_sigma_m_s"])
            name = " ".join([scenario, *overrides])
            print_row([name, third_bodies, position, velocity, *cells, "met" if met else "MISSED"])
    print_header("variations", ["variation", *errors])
    for variation in VARIATIONS:
        print_row([variation, *campaign(*variation.split(), "max_burn_m_s=0")[1]])


def condition_number(spread: Floats, method: str) -> float:
    """Of the matrix that the method carries: P, its square root, or D.

    A plain SVD cannot see past 1e16. Inverting the correlations can, since they are well scaled.
    """
    if method == "B":
        return float(np.diag(spread).max() / np.diag(spread).min())
    is_root = method in ("A", "D")
    covariance = spread.T @ spread if is_root else spread
    scale = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    inverse = np.linalg.inv(covariance / scale) / scale
    condition = float(np.linalg.norm(covariance, 2) * np.linalg.norm(inverse, 2))
    return float(np.sqrt(condition)) if is_root else condition


def worst_condition(tape: Tape, method: str) -> float:
    conditions = []
    with HOST_C.open(NAVIGATOR) as session:
        session.start(tape.config)
        for step in range(len(tape.inputs)):
            session.play(tape.inputs[step : step + 1])
            conditions.append(condition_number(session.save()["belief"]["spread"], method))
    return max(conditions)


def methods() -> None:
    headings = ["paper's model, ms", "default, ms", "A72 instructions", "stack", "condition"]
    print_header("methods", ["method", *headings, "from D, sigma", "goal"])
    default = fly("cruise-mars", *PAPERS_MODEL)[0].track()
    with open_engines(["rpi4-emu"]) as (emulator,):
        for method in METHODS:
            flight, (tape,) = fly("cruise-mars", f"method={method}", *PAPERS_MODEL)
            tapes = tape, fly("cruise-mars", f"method={method}")[1][0]
            times_ms = [
                total_cost(replay(HOST_C, NAVIGATOR, each, repeats=21)) / 1e6 for each in tapes
            ]
            emulated, track = replay(emulator, NAVIGATOR, tape), flight.track()
            assert track is not None and default is not None
            apart = np.abs((track.states - default.states) / default.sigmas).max()
            stack = emulated.facts.stack_bytes or GOAL_STACK_BYTES
            met = times_ms[0] < GOAL_MS and stack < GOAL_STACK_BYTES and apart < 1e-3
            costs = *(f"{each:.1f}" for each in times_ms), f"{total_cost(emulated) / 1e6:.1f} M"
            condition = f"{worst_condition(tape, method):.0e}"
            print_row(
                [method, *costs, stack, condition, f"{apart:.0e}", "met" if met else "MISSED"]
            )


if __name__ == "__main__":
    print_machine()
    accuracy()
    methods()
