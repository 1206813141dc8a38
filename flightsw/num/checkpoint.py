"""A checkpoint is a copy of a state's bytes, stored with their seal."""

from flightsw.num.memory import Bytes
from flightsw.num.status import Status

CRC_POLYNOMIAL = 0xEDB88320
CRC_MASK = 0xFFFFFFFF


def checkpoint_seal(state: Bytes, size: int) -> int:
    """The CRC-32 of Ethernet and zlib."""
    crc = CRC_MASK
    for i in range(size):
        crc ^= state[i]
        for _ in range(8):
            crc = (crc >> 1) ^ ((crc & 1) * CRC_POLYNOMIAL)
    return crc ^ CRC_MASK


def checkpoint_restore(state: Bytes, stored: Bytes, size: int, seal: int) -> Status:
    """Copies the stored bytes into the state, if they match their seal."""
    if checkpoint_seal(stored, size) != seal:
        return Status.DAMAGED
    for i in range(size):
        state[i] = stored[i]
    return Status.OK
