"""The cruise navigator's thrust: a commanded acceleration, with constant errors that it learns."""

from flightsw.models.bearing import bearing_across
from flightsw.navigators.cruise.forms import unit_of
from flightsw.navigators.cruise.records import THRUST_BIAS, State, Work
from flightsw.num.matrix import matrix_zero
from flightsw.num.memory import new_matrix, new_vector
from flightsw.num.scalar import is_positive
from flightsw.num.vector import axpy, copy, normalise, zero


def find_thrust(state: State, work: Work) -> None:
    """The best estimate of the thrust in work.motion, and work.thrust_errors, in model units."""
    belief = work.belief
    zero(3, work.motion.thrust)
    matrix_zero(3, 3, work.thrust_errors)
    along = new_vector(3)
    copy(3, belief.thrust_km_s2, along)
    size_km_s2 = normalise(3, along)
    size = size_km_s2 / unit_of(state.model, 6)
    if not is_positive(size):
        return
    across = new_matrix(2, 3)
    bearing_across(along, across)
    sigmas = state.config.biases.sigmas
    axpy(3, size, along, work.motion.thrust)
    axpy(3, size * sigmas[THRUST_BIAS], along, work.thrust_errors[0])
    for k in range(2):
        axpy(3, size * sigmas[THRUST_BIAS + 1 + k], across[k], work.thrust_errors[1 + k])
    for k in range(3):
        axpy(3, belief.biases.estimate[THRUST_BIAS + k], work.thrust_errors[k], work.motion.thrust)


def add_thrust_effects(step: float, work: Work) -> None:
    """What the thrust's errors did to the orbit in one step, of that length in model units.

    Gravity's gradient is left out: the step limit keeps its share under 0.1%.
    """
    for k in range(3):
        effect = work.belief.bias_effects[THRUST_BIAS + k]
        for i in range(3):
            effect[i] += 0.5 * step * step * work.thrust_errors[k][i]
            effect[3 + i] += step * work.thrust_errors[k][i]
