#include "frames.h"

#include "platform.h"

#if defined(RUNNER_ON_SERIAL)
#define BUFFER_BYTES 256
#elif defined(PLATFORM_SMALL)
#define BUFFER_BYTES 2048
#else
#define BUFFER_BYTES 16384
#endif
#define CRC_POLYNOMIAL 0xedb88320U
#define CRC_START 0xffffffffU

static const uint8_t MAGIC[8] = {0x89, 'F', 'S', 'W', 'T', 'A', 'P', 'E'};

static uint32_t crc_table[256];
static uint8_t incoming[BUFFER_BYTES];
static size_t incoming_start;
static size_t incoming_end;
static uint8_t outgoing[BUFFER_BYTES];
static size_t outgoing_end;
static bool output_lost;

static uint32_t crc_add(uint32_t crc, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        crc = crc_table[(crc ^ ((const uint8_t *)bytes)[i]) & 0xffU] ^ (crc >> 8);
    }
    return crc;
}

static bool receive(void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (incoming_start == incoming_end) {
            incoming_start = 0;
            incoming_end = platform_read(incoming, sizeof incoming);
            if (incoming_end == 0) {
                return false;
            }
        }
        ((uint8_t *)bytes)[i] = incoming[incoming_start++];
    }
    return true;
}

static void flush(void) {
    for (size_t sent = 0; sent < outgoing_end && !output_lost;) {
        const size_t count = platform_write(&outgoing[sent], outgoing_end - sent);
        output_lost = count == 0;
        sent += count;
    }
    outgoing_end = 0;
}

static void queue(const void *bytes, size_t size) {
    const uint8_t *next = bytes;
    while (size > 0) {
        const size_t room = sizeof outgoing - outgoing_end;
        const size_t count = size < room ? size : room;
        __builtin_memcpy(&outgoing[outgoing_end], next, count);
        outgoing_end += count;
        next += count;
        size -= count;
        if (outgoing_end == sizeof outgoing) {
            flush();
        }
    }
}

void frames_open(void) {
    /* On a serial line, one run follows another. */
    incoming_start = incoming_end = outgoing_end = 0;
    output_lost = false;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc & 1U) ? (crc >> 1) ^ CRC_POLYNOMIAL : crc >> 1;
        }
        crc_table[byte] = crc;
    }
    queue(MAGIC, sizeof MAGIC);
}

bool frames_accept(void) {
    for (size_t i = 0; i < sizeof MAGIC; i++) {
        uint8_t byte;
        if (!receive(&byte, 1) || byte != MAGIC[i]) {
            return false;
        }
    }
    return true;
}

bool frame_begin(frame_header *header) {
    return receive(header, sizeof *header);
}

bool frame_finish(const frame_header *header, void *record, size_t size) {
    uint32_t crc = crc_add(CRC_START, header, sizeof *header);
    if (record == NULL) {
        for (uint32_t i = 0; i < header->length; i++) {
            uint8_t byte;
            if (!receive(&byte, 1)) {
                return false;
            }
            crc = crc_add(crc, &byte, 1);
        }
    } else {
        if (header->length > size || !receive(record, header->length)) {
            return false;
        }
        __builtin_memset((uint8_t *)record + header->length, 0, size - header->length);
        crc = crc_add(crc, record, header->length);
    }
    uint32_t stated;
    return receive(&stated, sizeof stated) && stated == ~crc;
}

bool frame_send(uint32_t type, const void *record, size_t size) {
    while (size > 0 && ((const uint8_t *)record)[size - 1] == 0) {
        size--;
    }
    const frame_header header = {type, (uint32_t)size};
    const uint32_t crc = ~crc_add(crc_add(CRC_START, &header, sizeof header), record, size);
    queue(&header, sizeof header);
    queue(record, size);
    queue(&crc, sizeof crc);
    /* Each frame leaves at once, so that after a crash the host knows the last step finished. */
    flush();
    return !output_lost;
}
