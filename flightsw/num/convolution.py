"""One layer of a convolutional network, in integers.

The types bound every sum below 2^31 whatever the weights, so any order of adding gives the same
bits. That lets this one module use NumPy, always into buffers that were made at construction.
"""

from collections.abc import Sequence

from numpy import add, copyto, matmul, maximum, minimum, right_shift

from flightsw.num.memory import Record
from flightsw.num.planes import Planes

TAPS = 9
MAX_CHANNELS = 16
MAX_SHIFT = 15
MAX_ACTIVATION = 32767


def convolve(
    side: int,
    inputs: int,
    outputs: int,
    weights: Planes,
    biases: Sequence[int],
    shifts: Sequence[int],
    source: Planes,
    target: Planes,
    work: Record,
) -> None:
    """A 3 by 3 convolution without padding. The planes know their own sizes and hold the scratch.

    Each sum is divided by 2^shift and rounded down, gains its bias, and is held between 0 and
    MAX_ACTIVATION.
    """
    copyto(weights.wide, weights.narrow)
    copyto(source.patches, source.windows)
    matmul(source.patch_rows, weights.as_weights, out=target.by_cell)
    for channel in range(outputs):
        sums = target.by_channel[channel]
        target.operand_cell[0] = shifts[channel] & MAX_SHIFT
        right_shift(sums, target.operand, out=sums)
        target.operand_cell[0] = biases[channel]
        add(sums, target.operand, out=sums)
    target.operand_cell[0] = 0
    maximum(target.wide, target.operand, out=target.wide)
    target.operand_cell[0] = MAX_ACTIVATION
    minimum(target.wide, target.operand, out=target.wide)
    copyto(target.narrow, target.wide)
