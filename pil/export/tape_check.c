#include "tape_check.h"

#include "binding.h"
#include "num/checkpoint.h"
#include "num/memory.h"

#define HEADER_BYTES 8
#define CHECKSUM_BYTES 4

enum {
    FRAME_DESCRIPTION = 1,
    FRAME_CONFIG = 2,
    FRAME_STATE = 3,
    FRAME_INPUT = 4,
    FRAME_OUTPUT = 5,
    FRAME_SAVED = 7,
    FRAME_END = 8
};

/* A payload is a record without its trailing zeros. */
typedef struct {
    uint32_t type;
    uint32_t length;
    const uint8_t *payload;
} frame;

static const uint8_t MAGIC[8] = {0x89, 'F', 'S', 'W', 'T', 'A', 'P', 'E'};

static NAVIGATOR(config) config;
static NAVIGATOR(state) state;
static NAVIGATOR(work) work;
static NAVIGATOR(input) input;
static struct {
    uint32_t status;
    uint32_t unused[3];
    NAVIGATOR(output) output;
} reply;

static uint32_t word_at(const uint8_t *bytes) {
    return (uint32_t)bytes[0] | (uint32_t)bytes[1] << 8U | (uint32_t)bytes[2] << 16U |
           (uint32_t)bytes[3] << 24U;
}

/* False unless a whole frame with the right checksum starts at bytes[size]. */
static bool read_frame(const uint8_t *bytes, size_t size, frame *found) {
    if (size < HEADER_BYTES + CHECKSUM_BYTES) {
        return false;
    }
    found->type = word_at(bytes);
    found->length = word_at(&bytes[4]);
    found->payload = &bytes[HEADER_BYTES];
    return found->length <= size - HEADER_BYTES - CHECKSUM_BYTES &&
           word_at(&found->payload[found->length]) ==
               fsw_checkpoint_seal(bytes, HEADER_BYTES + (size_t)found->length);
}

static uint8_t byte_of(const frame *given, size_t offset) {
    return offset < given->length ? given->payload[offset] : (uint8_t)0;
}

static tape_verdict load(const frame *given, void *record, size_t size) {
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)record)[i] = byte_of(given, i);
    }
    return given->length <= size ? TAPE_IDENTICAL : TAPE_DAMAGED;
}

/* The offset of the first byte that differs, or `size` if none does. */
static size_t first_difference(const frame *expected, const void *record, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (((const uint8_t *)record)[i] != byte_of(expected, i)) {
            return i;
        }
    }
    return size;
}

static tape_verdict compare_reply(const frame *expected, tape_result *result) {
    const size_t head = sizeof reply - sizeof reply.output;
    const size_t offset = first_difference(expected, &reply, sizeof reply);
    if (expected->length > sizeof reply) {
        return TAPE_DAMAGED;
    }
    if (offset == sizeof reply) {
        result->steps++;
        return TAPE_IDENTICAL;
    }
    result->offset = (uint32_t)(offset < head ? 0 : offset - head);
    return offset < head ? TAPE_STATUS_DIFFERS : TAPE_OUTPUT_DIFFERS;
}

static tape_verdict play(const frame *given, tape_result *result) {
    switch (given->type) {
    case FRAME_CONFIG:
        if (load(given, &config, sizeof config) != TAPE_IDENTICAL) {
            return TAPE_DAMAGED;
        }
        return NAVIGATOR(init)(&state, &config) == FSW_OK ? TAPE_IDENTICAL : TAPE_CONFIG_REFUSED;
    case FRAME_STATE:
        return load(given, &state, sizeof state);
    case FRAME_INPUT:
        if (load(given, &input, sizeof input) != TAPE_IDENTICAL) {
            return TAPE_DAMAGED;
        }
        fsw_clear(&reply, sizeof reply);
        reply.status = (uint32_t)NAVIGATOR(step)(&state, &work, &input, &reply.output);
        return TAPE_IDENTICAL;
    case FRAME_OUTPUT:
        return compare_reply(given, result);
    case FRAME_SAVED:
        result->offset = (uint32_t)first_difference(given, &state, sizeof state);
        return result->offset == sizeof state ? TAPE_IDENTICAL : TAPE_STATE_DIFFERS;
    case FRAME_DESCRIPTION:
    case FRAME_END:
        return TAPE_IDENTICAL;
    default:
        return TAPE_DAMAGED;
    }
}

tape_result tape_check(const uint8_t *tape, size_t size) {
    tape_result result = {TAPE_DAMAGED, 0, 0};
    const frame magic = {0, sizeof MAGIC, MAGIC};
    if (size < sizeof MAGIC || first_difference(&magic, tape, sizeof MAGIC) != sizeof MAGIC) {
        return result;
    }
    fsw_clear(&state, sizeof state);
    frame next = {0, 0, NULL};
    size_t position = sizeof MAGIC;
    result.verdict = TAPE_IDENTICAL;
    while (result.verdict == TAPE_IDENTICAL && next.type != FRAME_END) {
        const bool whole = read_frame(&tape[position], size - position, &next);
        result.verdict = whole ? play(&next, &result) : TAPE_DAMAGED;
        position += HEADER_BYTES + (size_t)next.length + CHECKSUM_BYTES;
    }
    if (result.verdict == TAPE_IDENTICAL && result.steps == 0) {
        result.verdict = TAPE_NO_EXPECTATION;
    }
    return result;
}
