/* Seals on live memory, quick enough to test at every step. Each function covers the bytes of a
 * record from `first` to `end` - 1.
 *
 * A seal is a 64-bit sum of the 32-bit words, each times an odd number of its own. So it shows any
 * damage to one word, and any two flipped bits. Running sums give the products with no multiply.
 * Reference: Fletcher, An Arithmetic Checksum for Serial Transmissions (1982). */
#ifndef FSW_NUM_SEAL_H
#define FSW_NUM_SEAL_H

#include "num/platform.h"

#define FSW_SEAL_SLICES 32

typedef struct {
    uint32_t low;
    uint32_t high;
} fsw_seal;

/* For a constant table, which is too long to read at every step. */
typedef struct {
    fsw_seal seals[FSW_SEAL_SLICES];
    uint32_t next; /* The slice whose turn it is. */
    uint32_t padding;
} fsw_slices;

FSW_INLINE uint64_t fsw_seal_sum(const void *record, size_t first, size_t end) {
    FSW_INVARIANT(first <= end);
    const uint8_t *bytes = (const uint8_t *)record;
    const size_t words = (end - first) / 4U;
    uint64_t sum = 0U;
    uint64_t weighted = 0U;
    for (size_t i = 0; i < words; i++) {
        /* Compilers make this one load. */
        const uint8_t *word = &bytes[first + (4U * i)];
        const uint32_t value = (uint32_t)word[0] | ((uint32_t)word[1] << 8U) |
                               ((uint32_t)word[2] << 16U) | ((uint32_t)word[3] << 24U);
        sum += value;
        weighted += sum;
    }
    for (size_t i = first + (4U * words); i < end; i++) {
        sum += bytes[i];
        weighted += sum;
    }
    return (2U * weighted) + sum;
}

FSW_INLINE void fsw_seal_renew(fsw_seal *seal, const void *record, size_t first, size_t end) {
    const uint64_t sum = fsw_seal_sum(record, first, end);
    seal->low = (uint32_t)sum;
    seal->high = (uint32_t)(sum >> 32U);
}

FSW_INLINE bool fsw_seal_holds(const fsw_seal *seal, const void *record, size_t first, size_t end) {
    return fsw_seal_sum(record, first, end) == (((uint64_t)seal->high << 32U) | seal->low);
}

/* Where a slice begins, which is where the one before it ends. Each is of whole words, but the last
 * ones may be short or empty. */
FSW_INLINE size_t fsw_slice_start(size_t slice, size_t first, size_t end) {
    FSW_INVARIANT(slice <= (size_t)FSW_SEAL_SLICES);
    const size_t length = 4U * (((end - first) / (4U * (size_t)FSW_SEAL_SLICES)) + 1U);
    const size_t start = first + (slice * length);
    return (start < end) ? start : end;
}

FSW_INLINE void fsw_slices_renew(fsw_slices *slices, const void *record, size_t first, size_t end) {
    for (size_t slice = 0; slice < (size_t)FSW_SEAL_SLICES; slice++) {
        fsw_seal_renew(&slices->seals[slice], record, fsw_slice_start(slice, first, end),
                       fsw_slice_start(slice + 1U, first, end));
    }
    slices->next = 0U;
}

/* Tests the slice whose turn it is. A damaged one keeps the turn, so it is reported every time. */
FSW_INLINE bool fsw_slices_hold(fsw_slices *slices, const void *record, size_t first, size_t end) {
    const uint32_t slice = slices->next % (uint32_t)FSW_SEAL_SLICES;
    const bool holds =
        fsw_seal_holds(&slices->seals[slice], record, fsw_slice_start(slice, first, end),
                       fsw_slice_start((size_t)slice + 1U, first, end));
    if (holds) {
        slices->next = (slice + 1U) % (uint32_t)FSW_SEAL_SLICES;
    }
    return holds;
}

#endif
