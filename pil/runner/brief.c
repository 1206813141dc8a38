/* Spares a slow line the outputs that the host already has. The host says how the digests of the
 * next few should begin. An output whose digest does is sent as that digest, which the host then
 * checks in full. Any other is sent whole. */
#include "digest.h"
#include "frames.h"

#define MOST_EXPECTED 64U

static struct {
    uint32_t count;
    uint32_t beginnings[MOST_EXPECTED];
} expected;
static uint32_t used;

void brief_forget(void) {
    expected.count = 0;
}

bool brief_expect(const frame_header *header) {
    used = 0;
    return frame_finish(header, &expected, sizeof expected) && expected.count <= MOST_EXPECTED;
}

bool brief_send(const void *reply, size_t size, uint64_t cost) {
    if (used >= expected.count) {
        return false;
    }
    struct {
        uint32_t digest[DIGEST_WORDS];
        uint64_t cost;
    } brief = {{0}, cost};
    while (size > 0 && ((const uint8_t *)reply)[size - 1] == 0) {
        size--;
    }
    digest_of(reply, size, brief.digest);
    return brief.digest[0] == expected.beginnings[used++] &&
           frame_send(FRAME_DIGEST, &brief, sizeof brief);
}
