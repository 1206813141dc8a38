"""Pairs detections with the corners that should show, for the least total squared distance."""

from flightsw.navigators.pose.belief import variance_of
from flightsw.navigators.pose.geometry import back_project, find_visible
from flightsw.navigators.pose.records import MAX_PAIRS, Fate
from flightsw.num.assignment import assign_least_cost
from flightsw.num.memory import Record, Vector
from flightsw.num.scalar import minimum
from flightsw.num.vector import copy, dot, norm, scale, subtract, zero

# While the position is less sure than this, the whole pattern of corners may be shifted.
SEARCH_ABOVE_M = 0.3
# What a shift costs, per square metre, so that of two equal fits the nearer wins.
SHIFT_COST = 0.02


def is_usable(config: Record, detection: Vector) -> bool:
    return config.pixels_only == 1 or detection[2] > 0.0


def lay_out(config: Record, work: Record) -> None:
    """Puts the detections in metres, in work.seen.

    With pixels only, they and the corners are all laid on one plane at the target's range.
    """
    range_m = norm(3, work.origin_m)
    for i in range(work.belief.detection_count):
        detection = work.belief.detections[i]
        depth_m = range_m if config.pixels_only else detection[2]
        back_project(config, detection, depth_m, work.seen[i])
    if config.pixels_only:
        for j in range(work.visible_count):
            scale(3, range_m / work.expected[j][2], work.expected[j])


def column_count(work: Record) -> int:
    """Every detection needs a column, so there may be spare ones that stand for no corner."""
    detections = work.belief.detection_count
    return int(detections if detections > work.visible_count else work.visible_count)


def price(config: Record, shift: Vector, work: Record) -> float:
    """Fills work.costs for corners moved by `shift`, and returns a lower bound on their total.

    No pair costs more than leaving its detection out, so a pair at that cost is no pair.
    """
    columns = column_count(work)
    left_out = config.gate_m * config.gate_m
    bound = 0.0
    for i in range(work.belief.detection_count):
        usable = is_usable(config, work.belief.detections[i])
        across = work.seen[i][0] - shift[0]
        down = work.seen[i][1] - shift[1]
        ahead = work.seen[i][2] - shift[2]
        least = left_out
        for j in range(columns):
            cost = left_out
            if usable and j < work.visible_count:
                a = across - work.expected[j][0]
                b = down - work.expected[j][1]
                c = ahead - work.expected[j][2]
                cost = minimum(a * a + b * b + c * c, left_out)
            work.costs[i][j] = cost
            least = minimum(cost, least)
        bound += least
    return bound


def solve_pairs(work: Record) -> float:
    return assign_least_cost(
        work.belief.detection_count, column_count(work), work.costs, work.assignment
    )


def search(config: Record, work: Record) -> None:
    """Tries each shift that lays a corner on a detection, and keeps the cheapest in
    work.best_shift.
    """
    price(config, work.best_shift, work)
    best = solve_pairs(work)
    for i in range(work.belief.detection_count):
        for j in range(work.visible_count):
            subtract(3, work.seen[i], work.expected[j], work.shift)
            penalty = SHIFT_COST * dot(3, work.shift, work.shift)
            if penalty < best and penalty + price(config, work.shift, work) < best:
                cost = penalty + solve_pairs(work)
                if cost < best:
                    best = cost
                    copy(3, work.shift, work.best_shift)


def associate(config: Record, work: Record, output: Record) -> int:
    """Writes each detection's corner in the output, lists the pairs for the update in work.paired,
    and returns how many were paired, which may be more than the update has room for.
    """
    find_visible(config, work.x_then, work)
    lay_out(config, work)
    zero(3, work.best_shift)
    if variance_of(work.belief, 0) > SEARCH_ABOVE_M * SEARCH_ABOVE_M:
        search(config, work)
    price(config, work.best_shift, work)
    solve_pairs(work)
    count = 0
    for i in range(work.belief.detection_count):
        j = work.assignment.column_of[i]
        if j < work.visible_count and work.costs[i][j] < config.gate_m * config.gate_m:
            output.fates[i] = Fate.PAIRED
            output.corners[i] = work.visible[j]
            if count < MAX_PAIRS:
                work.paired[count] = i
            count += 1
    work.pair_count = count if count < MAX_PAIRS else MAX_PAIRS
    return count
