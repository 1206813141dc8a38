/* Checksummed packets on a serial line, for line.c alone. A boundary byte parts them, and never
 * appears inside one, so the next packet is found whatever became of the last. */
#ifndef RUNNER_PACKETS_H
#define RUNNER_PACKETS_H

#include <stdbool.h>

#include "fsw_serial.h"

#define CHUNK_BYTES 512U
#define CRC_BYTES 4U
#define CRC_POLYNOMIAL 0xedb88320U

enum {
    BOUNDARY = 0xf5,
    ESCAPE = 0xf6,
    ESCAPED_BIT = 0x20
};

/* The last that came. */
static struct {
    uint8_t bytes[1U + CHUNK_BYTES + CRC_BYTES];
    size_t length;
} packet;

static uint32_t crc_add(uint32_t crc, const uint8_t *bytes, size_t size) {
    crc = ~crc;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc & 1U) ? (crc >> 1) ^ CRC_POLYNOMIAL : crc >> 1;
        }
    }
    return ~crc;
}

static void put_word(uint8_t *bytes, uint32_t word) {
    for (unsigned i = 0; i < 4U; i++) {
        bytes[i] = (uint8_t)(word >> (8U * i));
    }
}

static uint32_t get_word(const uint8_t *bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static void send_boundary(void) {
    const uint8_t boundary = BOUNDARY;
    fsw_serial_write(&boundary, 1);
}

static void send_escaped(const uint8_t *bytes, size_t size) {
    uint8_t batch[64];
    size_t length = 0;
    for (size_t i = 0; i < size; i++) {
        const bool is_special = bytes[i] == BOUNDARY || bytes[i] == ESCAPE;
        if (is_special) {
            batch[length++] = ESCAPE;
        }
        batch[length++] = is_special ? (uint8_t)(bytes[i] ^ ESCAPED_BIT) : bytes[i];
        if (length + 2U > sizeof batch || i + 1U == size) {
            fsw_serial_write(batch, length);
            length = 0;
        }
    }
}

static void send_packet(const uint8_t *bytes, size_t size) {
    send_boundary();
    send_escaped(bytes, size);
    send_boundary();
}

static uint8_t receive_byte(void) {
    static uint8_t arrived[64];
    static size_t count;
    static size_t next;
    while (next >= count) {
        next = 0;
        count = fsw_serial_read(arrived, sizeof arrived);
    }
    return arrived[next++];
}

/* One that is too long is cut short, and so fails its checksum. */
static void receive_packet(void) {
    uint8_t flipped = 0;
    packet.length = 0;
    for (uint8_t byte = receive_byte(); byte != BOUNDARY || packet.length == 0;
         byte = receive_byte()) {
        if (byte != BOUNDARY && byte != ESCAPE && packet.length < sizeof packet.bytes) {
            packet.bytes[packet.length++] = byte ^ flipped;
        }
        flipped = byte == ESCAPE ? ESCAPED_BIT : 0;
    }
}

static bool packet_is(uint8_t kind, uint32_t seed) {
    if (packet.length <= CRC_BYTES || packet.bytes[0] != kind) {
        return false;
    }
    const size_t body = packet.length - CRC_BYTES;
    return crc_add(seed, packet.bytes, body) == get_word(&packet.bytes[body]);
}

#endif
