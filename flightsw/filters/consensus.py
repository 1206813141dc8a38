"""Average consensus, with a bound on how far the average may be scaled up into a sum.

After any rounds, losses and splits, an agent holds a weighted mean of what each agent put in.
Beside its data, each contributor puts a 1 in its own slot of a list of shares, which is averaged
too and so shows those weights.
"""

from typing import Annotated

from flightsw.num.memory import Vector
from flightsw.num.scalar import maximum
from flightsw.num.types import VectorN, Within

# Agents beyond this number share slots, which can only lower the gain.
CONSENSUS_SLOTS = 32
# Below this a share is as good as none, and its inverse could overflow a product.
MIN_SHARE = 1e-30
# A share is at most 1, but for rounding.
MAX_SHARE = 1.000001


def metropolis_weight(degree: int, neighbour_degree: int) -> float:
    """An agent's weights sum to under 1, and two neighbours give each other the same."""
    return 1.0 / (1.0 + maximum(float(degree), float(neighbour_degree)))


def consensus_mix(
    n: Annotated[int, Within(0, 32)], weight: float, theirs: VectorN, own: VectorN, mixed: VectorN
) -> None:
    """Takes in up to 32 of a neighbour's values.

    `own` is what `mixed` held when the round began, so a lost message leaves its weight with the
    agent itself.
    """
    for i in range(n):
        mixed[i] += weight * (theirs[i] - own[i])


def consensus_shares_valid(shares: Annotated[Vector, CONSENSUS_SLOTS]) -> bool:
    """Whether each is from 0 to MAX_SHARE."""
    for slot in range(CONSENSUS_SLOTS):
        if not 0.0 <= shares[slot] <= MAX_SHARE:
            return False
    return True


def consensus_gain(shares: Annotated[Vector, CONSENSUS_SLOTS]) -> float:
    """The largest multiple of the mean that counts no contributor more than once; 0 if there is
    none.

    At convergence it is the number of agents that took part.
    """
    largest = 0.0
    for slot in range(CONSENSUS_SLOTS):
        largest = maximum(shares[slot], largest)
    return 1.0 / largest if largest > MIN_SHARE else 0.0
