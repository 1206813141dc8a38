"""Prints the figures of docs/validation/pose.md, and exits with 1 if one misses its bar."""

import dataclasses
import functools
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.typing import NDArray

from flightground.cases.load import load_scenario
from flightground.formats.track import Floats
from flightground.missions.pose.body import make_body
from flightground.missions.pose.render import Frame, Sensor
from flightground.missions.pose.scenes import random_light, random_view
from flightground.missions.pose.tally import Tally
from flightground.missions.pose.tiles import Detector
from flightground.missions.pose.weights import built_in_weights
from flightpil.analysis.replay import replay
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import load_navigator
from flightpil.records.tape import Tape
from flightsw.navigators.pose.records import Kind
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

SUNLIT, ECLIPSE, IMAGES = "pose-envisat", "pose-envisat-eclipse", "pose-envisat-images"

NO_FAILURE = {"failure_rate": (0.0, 0.0)}
CONSISTENT = NO_FAILURE | {
    "position_rmse_m": (0.0, 0.002),
    "velocity_rmse_m_s": (0.0, 1.2e-6),
    "mrp_rmse": (0.0, 0.3e-4),
    "rate_rmse_rad_s": (0.0, 1.4e-6),
    "nees": (0.8, 1.25),
}
SUNLIT_BARS = CONSISTENT | {"settled_position_rmse_m": (0.0, 0.0026)}
ECLIPSE_BARS = CONSISTENT | {
    "settled_position_rmse_m": (0.0, 0.0042),
    "eclipse_end_nees": (0.8, 1.25),
}
TUNED = {
    "position_rmse_m": (0.0, 0.005),
    "velocity_rmse_m_s": (0.0, 6.5e-6),
    "nees": (0.5, 1.4),
}
PIXELS_ONLY = {"position_rmse_m": (0.0, 0.003), "nees": (0.8, 1.35)}
WITH_TORQUE = NO_FAILURE | {"nees": (0.7, 1.4)}
FROM_IMAGES = NO_FAILURE | {"nees": (0.5, 1.6)}
MIN_FOUND, MAX_FALSE, MAX_RMS_PX = 0.95, 0.05, 1.0
MAX_STEP_US, MAX_FRAME_MS = 50.0, 20.0


@dataclass(frozen=True)
class Row:
    scenario: str
    overrides: str = ""
    bars: Bars = field(default_factory=dict)
    runs: int = 100


def _papers_world(overrides: str, bars: Bars, eclipse_bars: Bars | None = None) -> list[Row]:
    overrides += " gravity_gradient=false"
    return [Row(SUNLIT, overrides, bars), Row(ECLIPSE, overrides, eclipse_bars or bars)]


SCATTER_ALONE = (
    "pixel_sigma_px=0.15 depth_sigma_m=0.015 velocity_noise_m2_s3=1e-20 rate_noise_rad2_s3=1e-22"
)
CAMPAIGNS = {
    "consistent": [
        *_papers_world("method=consistent", SUNLIT_BARS, ECLIPSE_BARS),
        *_papers_world("pixels_only=true", PIXELS_ONLY),
    ],
    "paper": [
        *_papers_world("method=fixed", {"position_rmse_m": (0.0, 0.011)}),
        *_papers_world("method=mtf", TUNED),
        *_papers_world("method=published", TUNED),
    ],
    "torque": [Row(SUNLIT, "", WITH_TORQUE), Row(ECLIPSE, "", WITH_TORQUE)],
    "images": [
        Row(IMAGES, "", FROM_IMAGES, runs=20),
        Row(IMAGES, "pixels_only=true", FROM_IMAGES, runs=10),
    ],
    "image-tunings": [
        Row(IMAGES, SCATTER_ALONE, runs=10),
        Row(IMAGES, "method=mtf", runs=10),
    ],
    "harder-images": [
        Row(IMAGES, "image_noise=0.01", runs=5),
        Row(IMAGES, "end_s=2000", runs=4),
    ],
}
# Each column's heading, its figure, and the factor to the heading's unit.
COLUMNS = (
    ("position, mm", "position_rmse_m", 1e3),
    ("velocity, um/s", "velocity_rmse_m_s", 1e6),
    ("MRP, 1e-4", "mrp_rmse", 1e4),
    ("attitude, degrees", "attitude_rmse_rad", math.degrees(1.0)),
    ("rate, urad/s", "rate_rmse_rad_s", 1e6),
    ("NEES", "nees", 1.0),
    ("position from 600 s, mm", "settled_position_rmse_m", 1e3),
    ("NEES from 600 s", "settled_nees", 1.0),
    ("position at dawn, mm", "eclipse_end_position_rmse_m", 1e3),
    ("NEES at dawn", "eclipse_end_nees", 1.0),
    ("lost, %", "attitude_lost", 100.0),
    ("failed, %", "failure_rate", 100.0),
)
# Training draws from seed 0. OpenCV's settings are chosen on one of these and judged on the other.
TUNING_SEED, TEST_SEED = 1001, 1002
TUNING_FRAMES, TEST_FRAMES = 60, 500
_BORDER_PX = 30
MAX_FRAME_MILLIONS = 200.0


def campaigns(part: str) -> Iterator[str]:
    print_header(part, ["scenario", "settings", "runs", *(column[0] for column in COLUMNS)])
    for row in CAMPAIGNS[part]:
        found = campaign_figures(row.scenario, row.overrides.split(), row.runs)
        figures = (factor * found.get(name, math.nan) for _, name, factor in COLUMNS)
        print_row([row.scenario, row.overrides, row.runs, *map(short, figures)])
        yield from missed_bars(f"{row.scenario} {row.overrides}", found, row.bars)


def scenes(seed: int, count: int, dimming: float, noise: float) -> Iterator[tuple[Floats, Frame]]:
    """Whole frames, each with its visible corners."""
    settings, random = load_scenario(SUNLIT).settings, np.random.default_rng(seed)
    for _ in range(count):
        view = random_view(settings.camera, make_body(settings.corners_m), random)
        light = random_light(random)
        strengths = light.sunlight, light.earthshine, light.ambient
        sunlight, earthshine, ambient = (dimming * each for each in strengths)
        light = dataclasses.replace(
            light, sunlight=sunlight, earthshine=earthshine, ambient=ambient
        )
        yield (
            view.corners[view.visible],
            Sensor(settings.image_px, noise).capture(view, light, random),
        )


def opencv_corners(
    corners: Floats, frame: Frame, harris: bool, gamma: float, quality: float, block: int
) -> Floats:
    """To save time it is shown only the box about the body, so the sky cannot mislead it."""
    first = np.maximum(corners[:, :2].min(axis=0) - _BORDER_PX, 0).astype(int)
    end = (corners[:, :2].max(axis=0) + _BORDER_PX).astype(int)
    image = frame.pixels[first[1] : end[1], first[0] : end[0]].astype(np.float32) ** gamma
    found = cv2.goodFeaturesToTrack(
        image, 16, quality, 5, blockSize=block, useHarrisDetector=harris
    )
    if found is None or len(found) == 0:
        return np.zeros((0, 2))
    stop = cv2.TERM_CRITERIA_EPS + cv2.TERM_CRITERIA_COUNT, 30, 0.01
    refined = cv2.cornerSubPix(image, found, (5, 5), (-1, -1), stop)
    return np.asarray(refined.reshape(-1, 2) + first, float)


def tuned_opencv(harris: bool) -> tuple[str, Callable[[Floats, Frame], Floats]]:
    """The settings with the most matches less false detections, on frames of their own."""
    frames = list(scenes(TUNING_SEED, TUNING_FRAMES, 1.0, 0.001))
    qualities = (1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03) if harris else (0.003, 0.01, 0.03, 0.06, 0.1)
    trials = [
        functools.partial(opencv_corners, harris=harris, gamma=gamma, quality=quality, block=block)
        for gamma in (1.0, 0.5, 0.25)
        for quality in qualities
        for block in (3, 5, 7)
    ]

    def merit(detect: Callable[[Floats, Frame], Floats]) -> int:
        tally = Tally()
        for corners, frame in frames:
            tally.add(corners, detect(corners, frame))
        return 2 * len(tally.errors) - tally.detections

    best = max(trials, key=merit)
    chosen = ", ".join(f"{key} {best.keywords[key]:g}" for key in ("gamma", "quality", "block"))
    return f"{'Harris' if harris else 'Shi-Tomasi'} ({chosen})", best


def detectors() -> Iterator[str]:
    cv2.setNumThreads(1)
    case = load_scenario(SUNLIT)
    network = Detector(case.navigator, case.settings, built_in_weights())
    rivals = dict(map(tuned_opencv, (True, False)))
    print_header(
        "detectors",
        ["frames", "detector", "corners", "found, %", "false, %", "RMS, px", "depth, mm"],
    )
    lightings = (
        ("new poses and lighting", TEST_FRAMES, 1.0, 0.001),
        ("half as bright", TEST_FRAMES // 5, 0.5, 0.001),
        ("ten times the noise", TEST_FRAMES // 5, 1.0, 0.01),
    )
    for label, count, dimming, noise in lightings:
        tallies = {name: Tally() for name in ("network", *rivals)}
        for corners, frame in scenes(TEST_SEED, count, dimming, noise):
            tallies["network"].add(corners, network.search(frame))
            for name, detect in rivals.items():
                tallies[name].add(corners, detect(corners, frame))
        ours = tallies["network"]
        depth_mm = 1e3 * float(np.median(np.abs(np.array(ours.errors)[:, 2])))
        for name, each in tallies.items():
            shares = 100 * each.found_share, 100 * each.false_share
            median = depth_mm if each is ours else math.nan
            print_row([label, name, each.corners, *map(short, (*shares, each.rms_px, median))])
        sound = ours.found_share >= MIN_FOUND and ours.false_share < MAX_FALSE
        if count == TEST_FRAMES and not (sound and ours.rms_px < MAX_RMS_PX):
            yield "the network misses a bar"


def _timed(scenario: str, *overrides: str) -> tuple[Tape, NDArray[np.floating]]:
    """A run's tape, and each step's median time in ns over five passes."""
    _, (tape,) = fly(scenario, *overrides)
    passes = replay(HOST_C, load_navigator("pose"), tape, repeats=5).costs
    return tape, np.median(passes, axis=0)


def speed() -> Iterator[str]:
    print_header("speed", ["work", "count", "median", "99th percentile", "most"])

    def show(name: str, costs: NDArray[np.floating]) -> float:
        median, high, most = np.quantile(costs, [0.5, 0.99, 1.0]).tolist()
        print_row([name, len(costs), *map(short, (median, high, most))])
        return float(high)

    for method in ("consistent", "mtf"):
        _, costs_ns = _timed(SUNLIT, f"method={method}")
        if show(f"filter step, {method}, us", costs_ns / 1e3) >= MAX_STEP_US:
            yield f"over 1% of {method} steps take {MAX_STEP_US:g} us or more"
    tape, costs_ns = _timed(IMAGES)
    opens = np.flatnonzero(tape.inputs["kind"] == Kind.PROPAGATE)
    frames_ms = np.add.reduceat(costs_ns, opens) / 1e6
    tracked = tape.outputs["window_count"][opens] > 0
    show("searched frame, ms", frames_ms[~tracked])
    if show("tracked frame, ms", frames_ms[tracked]) >= MAX_FRAME_MS:
        yield f"over 1% of tracked frames take {MAX_FRAME_MS:g} ms or more"


def microcontroller() -> Iterator[str]:
    """Every frame of the scenario, on the emulated Cortex-M7. It takes minutes."""
    print_header("microcontroller", ["million instructions", "count", "median", "most"])
    _, (tape,) = fly(IMAGES)
    with open_engines(["cortex-m7-emu"]) as (engine,):
        played = replay(engine, load_navigator("pose"), tape)
    if not played.comparison.bit_identical:
        yield "the Cortex-M7 gives other bits than the host"
    opens = np.flatnonzero(tape.inputs["kind"] == Kind.PROPAGATE)
    frames = np.add.reduceat(played.costs[0], opens) / 1e6
    tracked = tape.outputs["window_count"][opens] > 0
    for name, costs in (("searched frame", frames[~tracked]), ("tracked frame", frames[tracked])):
        print_row([name, len(costs), short(float(np.median(costs))), short(float(costs.max()))])
    if frames.max() >= MAX_FRAME_MILLIONS:
        yield f"a frame takes {MAX_FRAME_MILLIONS:g} million instructions or more"


PARTS: dict[str, Part] = {
    **{part: functools.partial(campaigns, part) for part in CAMPAIGNS},
    "detectors": detectors,
    "speed": speed,
    "microcontroller": microcontroller,
}

if __name__ == "__main__":
    sys.exit(run_parts(__doc__, PARTS))
