"""A first-order Gauss-Markov acceleration, eta' = -rate eta + white noise, and the noise that it
drives into velocity and position along one axis.

Units are the caller's.
"""

from flightsw.num.elementary import polynomial
from flightsw.num.matrix import mirror_upper
from flightsw.num.memory import new_matrix, new_vector
from flightsw.num.types import Matrix3, Vector3, inline

# The longest step, in correlation times, for which the series and the quadrature below hold.
GAUSS_MARKOV_MAX_STEP = 0.5
GAUSS_MARKOV_TERMS = 14
GAUSS_MARKOV_NODES = 4

# 1 / (k + 2)!
GAUSS_MARKOV_SERIES = (
    1.0 / 2.0,
    1.0 / 6.0,
    1.0 / 24.0,
    1.0 / 120.0,
    1.0 / 720.0,
    1.0 / 5040.0,
    1.0 / 40320.0,
    1.0 / 362880.0,
    1.0 / 3628800.0,
    1.0 / 39916800.0,
    1.0 / 479001600.0,
    1.0 / 6227020800.0,
    1.0 / 87178291200.0,
    1.0 / 1307674368000.0,
)

# Gauss-Legendre quadrature on [0, 1].
GAUSS_MARKOV_TIMES = (
    0.06943184420297371,
    0.33000947820757187,
    0.6699905217924281,
    0.9305681557970263,
)
GAUSS_MARKOV_WEIGHTS = (
    0.17392742256872692,
    0.32607257743127305,
    0.32607257743127305,
    0.17392742256872692,
)


@inline
def gauss_markov_response(rate: float, elapsed: float, response: Vector3) -> None:
    """The position, velocity and eta that a unit eta has become after `elapsed`.

    A series, because the closed form in exp cancels badly over short steps.
    """
    decay = rate * elapsed
    position = polynomial(GAUSS_MARKOV_TERMS, GAUSS_MARKOV_SERIES, -decay)
    velocity = 1.0 - decay * position
    response[0] = position * elapsed * elapsed
    response[1] = velocity * elapsed
    response[2] = 1.0 - decay * velocity


def gauss_markov_noise(rate: float, step: float, noise: Matrix3) -> None:
    """noise[3*3] = the covariance that one step adds to position, velocity and eta, for a steady
    spread of 1: a noise density of 2 rate.

    It is within 1e-4 of the integral at the longest step, and as a sum of squares cannot be
    indefinite.
    """
    # All the nodes' responses come first, so that SIMD runs across them.
    responses = new_matrix(3, GAUSS_MARKOV_NODES)
    at_node = new_vector(3)
    for node in range(GAUSS_MARKOV_NODES):
        gauss_markov_response(rate, step * GAUSS_MARKOV_TIMES[node], at_node)
        for i in range(3):
            responses[i][node] = at_node[i]
    for i in range(3):
        for j in range(i, 3):
            total = 0.0
            for node in range(GAUSS_MARKOV_NODES):
                weight = 2.0 * rate * step * GAUSS_MARKOV_WEIGHTS[node]
                total += weight * responses[i][node] * responses[j][node]
            noise[i][j] = total
    mirror_upper(3, noise)
