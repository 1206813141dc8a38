"""The frame's list of dots, which holds the best."""

from flightsw import flight as fsw
from flightsw.navigators.stars.records import MAX_DOTS, Belief, Dot

# Two dots nearer than this are one, found from two of its pixels.
SAME_DOT_PX = 2.0


@fsw.inline
def distance_squared(first: Dot, second: Dot) -> float:
    across = first.column_px - second.column_px
    down = first.row_px - second.row_px
    return across * across + down * down


def keep_dot(dot: Dot, merit: float, belief: Belief) -> None:
    """Puts it in its place by merit. It replaces a lesser copy of itself, or else the least."""
    vacant = belief.dot_count
    for i in range(belief.dot_count):
        if distance_squared(dot, belief.dots[i]) < SAME_DOT_PX * SAME_DOT_PX:
            vacant = i
            break
    place = min(vacant, MAX_DOTS - 1)
    if vacant == belief.dot_count and vacant < MAX_DOTS:
        belief.dot_count = vacant + 1
    elif merit <= belief.merits[place]:
        return
    for i in range(min(vacant, MAX_DOTS - 1), 0, -1):
        if belief.merits[i - 1] >= merit:
            break
        fsw.assign(belief.dots[i], belief.dots[i - 1])
        belief.merits[i] = belief.merits[i - 1]
        place = i - 1
    fsw.assign(belief.dots[place], dot)
    belief.merits[place] = merit
