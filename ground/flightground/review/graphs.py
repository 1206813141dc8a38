"""Questions about a call graph, which maps each function to those that it calls."""

from collections.abc import Mapping, Set

Calls = Mapping[str, Set[str]]


def reached_from(calls: Calls, start: str) -> set[str]:
    """It holds `start` only if that can call itself."""
    reached: set[str] = set()
    waiting = list(calls.get(start, ()))
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += calls.get(name, ())
    return reached


def recursive(calls: Calls) -> list[str]:
    return sorted(name for name in calls if name in reached_from(calls, name))


def heaviest_path(calls: Calls, weights: Mapping[str, int], start: str) -> tuple[int, list[str]]:
    """The graph must have no cycle below `start`."""
    below = (heaviest_path(calls, weights, name) for name in calls.get(start, ()))
    weight, path = max(below, default=(0, []))
    return weights[start] + weight, [start, *path]
