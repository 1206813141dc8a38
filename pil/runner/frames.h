/* Checksummed frames on the runner's input and output. docs/formats.md gives the protocol. */
#ifndef RUNNER_FRAMES_H
#define RUNNER_FRAMES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "platform.h"

enum {
    FRAME_DESCRIPTION = 1,
    FRAME_CONFIG = 2,
    FRAME_STATE = 3,
    FRAME_INPUT = 4,
    FRAME_OUTPUT = 5,
    FRAME_SAVE = 6,
    FRAME_SAVED = 7,
    FRAME_END = 8,
    FRAME_HELLO = 9,
    FRAME_READY = 10,
    FRAME_REFUSED = 11,
    FRAME_ASSERTION = 12,
    FRAME_TRACE = 13,
    FRAME_COUNT = 14,
    FRAME_COUNTS = 15,
    FRAME_COLD = 16,
    FRAME_EXPECT = 17,
    FRAME_DIGEST = 18
};

typedef struct {
    uint32_t type;
    uint32_t length; /* Of the payload, which is followed by a CRC-32 of header and payload. */
} frame_header;

/* Writes the stream's opening bytes. */
void frames_open(void);

/* Whether the input starts with the stream's opening bytes. */
bool frames_accept(void);

/* False at the end of the input. */
bool frame_begin(frame_header *header);

/* Reads the payload into record[size] and fills the rest with zeros; a null record discards it.
 * False if the payload is too long, cut short or damaged. */
bool frame_finish(const frame_header *header, void *record, size_t size);

/* Sends a record without its trailing zeros. False if nobody is listening. */
bool frame_send(uint32_t type, const void *record, size_t size);

#ifdef RUNNER_ON_SERIAL
/* These are brief.c's. */
void brief_forget(void);
bool brief_expect(const frame_header *header);

/* Whether the reply, whose own cost is still 0, was expected and has gone as a digest. */
bool brief_send(const void *reply, size_t size, uint64_t cost);
#endif

/* Tells the host of a failed assertion. A long claim is cut short. */
static inline void frame_send_assertion(const char *file, int32_t line, const char *claim) {
    static struct {
        int32_t line;
        char text[252];
    } report;
    const char *const parts[] = {file, "\n", claim};
    size_t length = 0;
    for (size_t part = 0; part < sizeof parts / sizeof parts[0]; part++) {
        for (const char *next = parts[part]; *next != 0 && length < sizeof report.text; next++) {
            report.text[length++] = *next;
        }
    }
    report.line = line;
    (void)frame_send(FRAME_ASSERTION, &report, sizeof report.line + length);
#ifdef RUNNER_ON_SERIAL
    fsw_serial_fault();
#endif
}

#endif
