/* A checkpoint is a copy of a state's bytes, stored with their seal. Any build of the same revision
 * of the navigator can restore it, on any processor. */
#ifndef FSW_NUM_CHECKPOINT_H
#define FSW_NUM_CHECKPOINT_H

#include "num/platform.h"
#include "num/status.h"

#define FSW_CRC_POLYNOMIAL 0xedb88320U
#define FSW_CRC_MASK 0xffffffffU

/* The CRC-32 of Ethernet and zlib. It takes no table, and is slow: about 50 instructions a byte. */
FSW_INLINE uint32_t fsw_checkpoint_seal(const void *state, size_t size) {
    uint32_t crc = FSW_CRC_MASK;
    for (size_t i = 0; i < size; i++) {
        crc ^= ((const uint8_t *)state)[i];
        for (size_t bit = 0; bit < 8U; bit++) {
            crc = (crc >> 1U) ^ ((crc & 1U) * FSW_CRC_POLYNOMIAL);
        }
    }
    return crc ^ FSW_CRC_MASK;
}

/* Copies the stored bytes into the state, if they match their seal.
 * Returns:   FSW_OK; or FSW_NULL_POINTER or FSW_DAMAGED, which leave the state as it was. */
FSW_INLINE fsw_status fsw_checkpoint_restore(void *state, const void *stored, size_t size,
                                             uint32_t seal) {
    if ((state == NULL) || (stored == NULL)) {
        return FSW_NULL_POINTER;
    }
    if (fsw_checkpoint_seal(stored, size) != seal) {
        return FSW_DAMAGED;
    }
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)state)[i] = ((const uint8_t *)stored)[i];
    }
    return FSW_OK;
}

#endif
