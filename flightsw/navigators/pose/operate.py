"""The pose navigator's manoeuvres, resets and late measurements."""

from flightsw.filters.editing import health_forgive
from flightsw.filters.operations import add_burn_root, check_manoeuvre
from flightsw.filters.unscented import unscented_draw
from flightsw.models.attitude import mrp_square
from flightsw.models.tumbling import TUMBLING_MRP, TUMBLING_RATE
from flightsw.navigators.pose.belief import load_root
from flightsw.navigators.pose.motion import move
from flightsw.navigators.pose.records import (
    MAX_SUBSTEPS,
    POINTS,
    STATES,
    Belief,
    Config,
    Input,
    State,
    States,
    Work,
)
from flightsw.num.memory import new_vector
from flightsw.num.scalar import minimum
from flightsw.num.status import Status


def manoeuvre(input: Input, work: Work) -> Status:
    belief = work.belief
    status = check_manoeuvre(input.manoeuvre)
    if status == Status.OK:
        row = new_vector(STATES)
        add_burn_root(STATES, input.manoeuvre, 1.0, belief.x, belief.root, row)
        belief.barrier_s = belief.time_s
    return status


def reset(config: Config, belief: Belief) -> None:
    load_root(config, belief)
    health_forgive(belief.health)
    belief.barrier_s = belief.time_s
    belief.misses = 0
    belief.widened = 1
    belief.tracking = 0


def rewind(state: State, x: States, work: Work) -> None:
    """Moves x back by work.late_s.

    Only its pose is read after this, never its difference from another state, so its MRPs may give
    way to their shadow on their own.
    """
    left_s = work.late_s
    for _ in range(MAX_SUBSTEPS):
        if not (left_s > 0.0):
            break
        step_s = minimum(left_s, state.config.max_step_s)
        move(state.config, -step_s, x, work)
        square = mrp_square(x, TUMBLING_MRP)
        if square > 1.0:
            for j in range(TUMBLING_MRP, TUMBLING_RATE):
                x[j] = -x[j] / square
        left_s -= step_s


def draw_then(state: State, work: Work) -> Status:
    """Fills work.points with sigma points of the estimate, moved to the measurement's time."""
    status = unscented_draw(STATES, state.tuning, work.belief.x, work.belief.root, work.points)
    if status == Status.OK and work.late_s > 0.0:
        for k in range(POINTS):
            rewind(state, work.points[k], work)
    return status
