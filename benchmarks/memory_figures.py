"""Prints the table of docs/sizes.md, and exits with 1 if a navigator is over its goal."""

import sys
import time

from flightpil.analysis.fitting import SizeRequest, build_for
from flightpil.generate.built_in import navigator_files
from flightpil.records.navigator import Navigator, load_navigator
from flightpil.records.resized import table_names
from tabling import fly, print_header, print_row, verdict

MOST_KIB = {
    "cruise-mars": 64,
    "rendezvous-leo1-ro1": 64,
    "cislunar-follower": 64,
    "swarm-leo-short": 64,
    "pose-envisat": 128,
    "stars-sky": None,
}
"""Each scenario's goal when it is fitted. The star camera has none."""
MOST_TO_GENERATE_S = 2.0


def kib(navigator: Navigator) -> float:
    return (navigator.dtype("state").itemsize + navigator.dtype("work").itemsize) / 1024


def main() -> int:
    headings = ["default", "fitted", "with tables in flash", "capacities", "generated in, s"]
    print_header("State and scratch together, in KiB", ["scenario", *headings])
    misses = []
    for scenario, most_kib in MOST_KIB.items():
        _, tapes = fly(scenario)
        navigator = load_navigator(tapes[0].navigator)
        start = time.perf_counter()
        navigator_files(navigator.name)
        generating_s = time.perf_counter() - start
        fitted = build_for(navigator, tapes, SizeRequest(fit=True))
        capacities, in_flash = fitted.sizing.capacities, ""
        if table_names(navigator):
            in_flash = (
                f"{kib(build_for(navigator, tapes, SizeRequest(False, capacities, True))):.1f}"
            )
        lowered = ", ".join(f"`{name}={value}`" for name, value in capacities.items())
        sizes = [f"{kib(each):.1f}" for each in (navigator, fitted)]
        print_row([scenario, *sizes, in_flash, lowered, f"{generating_s:.1f}"])
        if most_kib is not None and kib(fitted) > most_kib:
            misses.append(f"{scenario} takes {kib(fitted):.1f} KiB, not {most_kib}")
        if generating_s > MOST_TO_GENERATE_S:
            misses.append(f"{navigator.name} is generated in {generating_s:.1f} s")
    return verdict(misses)


if __name__ == "__main__":
    sys.exit(main())
