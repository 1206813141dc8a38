/* The platform on a serial line: the runner's two streams, in acknowledged chunks.
 * docs/serial.md gives the packets, and flightpil/engines/serial/packets.py is the other end.
 *
 * The two ends take turns, so nothing arrives while a step runs, and only the host needs a timer.
 * A reply leaves as it is written, so that after a hang the host knows the last step finished. */
#include <stdbool.h>

#include "fsw_serial.h"
#include "packets.h"
#include "platform.h"

#define LINE_VERSION 1U
#define LONGEST_ZERO_RUN 255U
#define READS_OF_A_STOPPED_COUNTER 100000U
#define EXIT_FAULT 139U
#define RESET_CONTROL 0xe000ed0cU /* A Cortex-M's AIRCR. */
#define SYSTEM_RESET_REQUEST 0x05fa0004U

enum {
    PACKET_OPEN = 0x81,
    PACKET_WAIT = 0x82,
    PACKET_DATA = 0x83,
    PACKET_RESTART = 0x84,
    PACKET_STATUS = 0x91,
    PACKET_REPLY = 0x92
};

typedef enum {
    TURN_HAS_MORE = 1,
    TURN_WANTS_INPUT = 2,
    TURN_ENDED = 3
} turn_end;

static struct {
    uint32_t session;  /* The host's random choice, and 0 after a reset. */
    uint32_t sequence; /* Of the next chunk. */
    uint32_t cycles_per_second;
    turn_end last_turn;
    bool is_reopened; /* The host has begun another session, and the runner has yet to. */
    bool is_replying;
    bool is_halted;
} line;

static struct {
    uint8_t bytes[CHUNK_BYTES];
    size_t length;
    size_t next;
    size_t zeros; /* What is left of a run. */
} chunk;

/* It is kept until the next chunk comes, in case the host asks again. */
static struct {
    uint8_t bytes[3U + CHUNK_BYTES + 2U + CRC_BYTES];
    size_t length;
    size_t sent;
} reply;

/* A chunk's checksum starts from its session and its number, so it is valid in no other place. */
static uint32_t seed_of(uint32_t sequence) {
    uint8_t place[8];
    put_word(&place[0], line.session);
    put_word(&place[4], sequence);
    return crc_add(0, place, sizeof place);
}

/* `answered` is the kind of packet that asked for it, or 0 for one that made no sense. */
static void send_status(uint8_t answered) {
    uint8_t status[12U + CRC_BYTES] = {PACKET_STATUS, LINE_VERSION, answered, line.is_halted};
    put_word(&status[4], line.session);
    put_word(&status[8], line.cycles_per_second);
    put_word(&status[12], crc_add(0, status, 12U));
    send_packet(status, sizeof status);
}

static void open_session(uint32_t session) {
    if (session != line.session && !line.is_halted) {
        line.session = session;
        line.sequence = 0;
        line.last_turn = TURN_WANTS_INPUT;
        line.is_reopened = true;
        reply.length = 0;
        chunk.zeros = 0;
        chunk.next = chunk.length;
    }
    send_status(PACKET_OPEN);
}

/* The host times this, to check the counter. It is busy, because a counter may stop in sleep. */
static void wait_a_quarter_second(void) {
    const uint32_t start = fsw_serial_cycles();
    uint32_t passed = 0;
    for (uint32_t still = 0;
         passed < line.cycles_per_second / 4U && still < READS_OF_A_STOPPED_COUNTER;) {
        const uint32_t now = fsw_serial_cycles() - start;
        still = now == passed ? still + 1U : 0U;
        passed = now;
    }
    send_status(PACKET_WAIT);
}

__attribute__((weak)) void fsw_serial_restart(void) {
#if defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
    __asm__ volatile("dsb" ::: "memory");
    *(volatile uint32_t *)RESET_CONTROL = SYSTEM_RESET_REQUEST;
    __asm__ volatile("dsb" ::: "memory");
    for (;;) {
    }
#endif
}

static void begin_reply(void) {
    const size_t length = packet.length - 1U - CRC_BYTES;
    if (line.last_turn == TURN_WANTS_INPUT) {
        __builtin_memcpy(chunk.bytes, &packet.bytes[1], length);
        chunk.length = length;
        chunk.next = 0;
    }
    /* The host may have tried this chunk at several lengths, and must know which one came. */
    reply.bytes[0] = PACKET_REPLY;
    reply.bytes[1] = (uint8_t)length;
    reply.bytes[2] = (uint8_t)(length >> 8);
    reply.length = 3U;
    reply.sent = 0;
    line.is_replying = true;
    send_boundary();
}

static void send_new_part_of_reply(void) {
    send_escaped(&reply.bytes[reply.sent], reply.length - reply.sent);
    reply.sent = reply.length;
}

static void end_reply(turn_end turn, uint8_t exit_status) {
    reply.bytes[reply.length++] = (uint8_t)turn;
    reply.bytes[reply.length++] = exit_status;
    const uint32_t crc = crc_add(seed_of(line.sequence), reply.bytes, reply.length);
    put_word(&reply.bytes[reply.length], crc);
    reply.length += CRC_BYTES;
    send_new_part_of_reply();
    send_boundary();
    line.sequence++;
    line.last_turn = turn;
    line.is_replying = false;
}

static void serve_packet(void) {
    receive_packet();
    const bool is_open = line.session != 0 && line.last_turn != TURN_ENDED;
    if (is_open && packet_is(PACKET_DATA, seed_of(line.sequence))) {
        begin_reply();
    } else if (reply.length > 0 && packet_is(PACKET_DATA, seed_of(line.sequence - 1U))) {
        send_packet(reply.bytes, reply.length);
    } else if (packet.length == 5U + CRC_BYTES && packet_is(PACKET_OPEN, 0)) {
        open_session(get_word(&packet.bytes[1]));
    } else if (packet_is(PACKET_WAIT, 0)) {
        wait_a_quarter_second();
    } else if (packet_is(PACKET_RESTART, 0)) {
        /* The host asks until it hears from a board that has had no session since its reset. */
        if (line.session != 0 || line.is_halted) {
            fsw_serial_restart();
        }
        send_status(PACKET_RESTART);
    } else {
        send_status(0);
    }
}

/* Gives the host its turn. False if it begins another session, which ends the runner's streams. */
static bool hand_over(turn_end turn) {
    end_reply(turn, 0);
    while (!line.is_replying && !line.is_reopened) {
        serve_packet();
    }
    return line.is_replying;
}

/* In a chunk, a zero is followed by the length of its run. */
size_t platform_read(void *bytes, size_t size) {
    while (line.is_replying && chunk.zeros == 0 && chunk.next >= chunk.length) {
        (void)hand_over(TURN_WANTS_INPUT);
    }
    size_t count = 0;
    while (count < size && (chunk.zeros > 0 || chunk.next < chunk.length)) {
        uint8_t byte = 0;
        if (chunk.zeros > 0) {
            chunk.zeros--;
        } else if ((byte = chunk.bytes[chunk.next++]) == 0 && chunk.next < chunk.length) {
            chunk.zeros = (uint8_t)(chunk.bytes[chunk.next++] - 1U);
        }
        ((uint8_t *)bytes)[count++] = byte;
    }
    return count;
}

size_t platform_write(const void *bytes, size_t size) {
    const uint8_t *given = bytes;
    const size_t full = 3U + CHUNK_BYTES - 1U; /* A run of zeros takes two bytes. */
    if (!line.is_replying || (reply.length >= full && !hand_over(TURN_HAS_MORE))) {
        return 0;
    }
    size_t count = 0;
    while (count < size && reply.length < full) {
        uint8_t zeros = 0;
        while (count < size && given[count] == 0 && zeros < LONGEST_ZERO_RUN) {
            zeros++;
            count++;
        }
        if (zeros > 0) {
            reply.bytes[reply.length++] = 0;
        }
        reply.bytes[reply.length++] = zeros > 0 ? zeros : given[count++];
    }
    send_new_part_of_reply();
    return count;
}

/* In cycles, which the host turns into time. It knows if a step outlasted a whole turn of them. */
uint64_t platform_clock(void) {
    static uint64_t total;
    total += (uint32_t)(fsw_serial_cycles() - (uint32_t)total);
    return total;
}

int32_t platform_pin(void) {
    return -1;
}

int32_t platform_open_event(const void *attributes, int32_t group) {
    (void)attributes;
    (void)group;
    return PLATFORM_NO_SUCH_CALL;
}

size_t platform_read_events(int32_t group, void *bytes, size_t size) {
    (void)group;
    (void)bytes;
    (void)size;
    return 0;
}

void fsw_serial_run(uint32_t cycles_per_second) {
    line.cycles_per_second = cycles_per_second;
    for (;;) {
        while (!line.is_replying) {
            serve_packet();
        }
        line.is_reopened = false;
        const int exit_status = runner_main();
        if (line.is_replying) {
            end_reply(TURN_ENDED, (uint8_t)exit_status);
        }
    }
}

void fsw_serial_fault(void) {
    line.is_halted = true;
    if (line.is_replying) {
        end_reply(TURN_ENDED, EXIT_FAULT);
    }
    line.last_turn = TURN_ENDED;
    for (;;) {
        serve_packet();
    }
}
