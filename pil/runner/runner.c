/* Plays a tape: reads a record, steps the navigator, and writes the output with its cost.
 * binding.h, which the builder writes, names the navigator. */
#include "frames.h" /* First, so that the binding's assertion hook sends a frame. */

#include "binding.h"
#include "caches.h"
#include "events.h"
#include "num/self_test.h"
#include "platform.h"

#define PROTOCOL_VERSION 1
#define EXIT_BAD_STREAM 2
#define TIMER_SAMPLES 101
#define MOST_READS_FOR_A_TICK 100
#define PAINT 0x5ca1ab1eU
/* The spacer is more than reading and writing frames need, so that only the navigator disturbs the
 * paint. A microcontroller has less room for both. */
#if defined(RUNNER_ON_SERIAL)
#define PAINTED_WORDS (FSW_SERIAL_STACK_BYTES / 4)
#define SPACER_BYTES 2048
#elif defined(PLATFORM_SMALL)
#define PAINTED_WORDS (20 * 1024 / 4)
#define SPACER_BYTES 2048
#else
#define PAINTED_WORDS (256 * 1024 / 4)
#define SPACER_BYTES 16384
#endif
#define NOT_INLINED __attribute__((noinline, no_sanitize_address))

typedef enum {
    PAINT_STACK,
    CALL_INIT,
    CALL_STEP,
    READ_STACK
} job;

static NAVIGATOR(config) config PLATFORM_CONSTANT;
static NAVIGATOR(state) state;
static NAVIGATOR(work) work;
static NAVIGATOR(input) input;
static struct {
    uint32_t status;
    uint32_t padding;
    uint64_t cost;
    NAVIGATOR(output) output;
} reply;
static struct {
    uint32_t stack_bytes;
    uint32_t stack_exhausted;
    uint32_t clock_failed;
} farewell;
static struct {
    uint64_t start;
    uint64_t end;
} step_clock;
static uintptr_t paint_address;
static int32_t event_group = -1; /* Negative unless the steps are being counted. */
static bool is_next_step_cold;

static NOT_INLINED void paint_stack(void) {
    volatile uint32_t area[PAINTED_WORDS];
    for (size_t i = 0; i < PAINTED_WORDS; i++) {
        area[i] = PAINT;
    }
    paint_address = (uintptr_t)area;
}

/* A step can be shorter than a tick, and is then given the time to the next. So a cost of 0 always
 * means that the step was not timed. */
static NOT_INLINED uint64_t cost_between(uint64_t start, uint64_t end) {
    for (int reads = 0; end == start && reads < MOST_READS_FOR_A_TICK; reads++) {
        end = platform_clock();
    }
    if (start == PLATFORM_NO_TIME || end == PLATFORM_NO_TIME) {
        farewell.clock_failed = 1;
        return 0;
    }
    return end > start ? end - start : 0;
}

/* The emulator counts the instructions from the navigator's step until control is back here. */
NOT_INLINED void runner_do(job what);
NOT_INLINED void runner_do(job what) {
    volatile uint8_t stack_top = 0;
    if (what == CALL_STEP) {
        const uint64_t start = platform_clock();
        const uint32_t status = (uint32_t)NAVIGATOR(step)(&state, &work, &input, &reply.output);
        step_clock.end = platform_clock();
        step_clock.start = start;
        reply.status = status;
    } else if (what == CALL_INIT) {
        reply.status = (uint32_t)NAVIGATOR(init)(&state, &config);
    } else if (what == PAINT_STACK) {
        paint_stack();
    } else {
        const volatile uint32_t *area = (const volatile uint32_t *)paint_address;
        size_t clean = 0;
        while (clean < PAINTED_WORDS && area[clean] == PAINT) {
            clean++;
        }
        farewell.stack_bytes = (uint32_t)((uintptr_t)&stack_top - (uintptr_t)&area[clean]);
        farewell.stack_exhausted = clean == 0;
    }
    (void)stack_top;
}

static NOT_INLINED void on_painted_stack(job what) {
    volatile uint8_t spacer[SPACER_BYTES];
    /* An index that the compiler cannot know makes it keep the whole array. */
    volatile size_t index = 0;
    spacer[index] = 0;
    runner_do(what);
    (void)spacer[index];
}

/* The median time between two readings of the clock, which every step's time includes. */
static uint32_t timer_cost(void) {
    uint32_t sorted[TIMER_SAMPLES];
    for (size_t count = 0; count < TIMER_SAMPLES; count++) {
        const uint64_t start = platform_clock();
        const uint32_t cost = (uint32_t)(platform_clock() - start);
        size_t place = count;
        for (; place > 0 && sorted[place - 1] > cost; place--) {
            sorted[place] = sorted[place - 1];
        }
        sorted[place] = cost;
    }
    return sorted[TIMER_SAMPLES / 2];
}

static bool greet(void) {
    static struct {
        uint32_t protocol;
        uint32_t self_test;
        int32_t core;
        uint32_t timer_cost;
        char build[sizeof BUILD_HASH];
    } hello = {PROTOCOL_VERSION, 0, 0, 0, BUILD_HASH};
    hello.self_test = fsw_self_test();
    hello.core = platform_pin();
    hello.timer_cost = timer_cost();
    return frame_send(FRAME_HELLO, &hello, sizeof hello);
}

/* Answers with the kernel's error number, or 0. */
static bool start_counting(const frame_header *header) {
    events_request request;
    if (!frame_finish(header, &request, sizeof request)) {
        return false;
    }
    event_group = events_open(&request);
    const int32_t error = event_group < 0 ? -event_group : 0;
    return frame_send(FRAME_COUNT, &error, sizeof error);
}

/* Counts of 0 mean that the counters could not be read. */
static void step_and_send_counts(void) {
    events_reading before;
    events_reading after;
    const bool was_read = events_read(event_group, &before);
    on_painted_stack(CALL_STEP);
    const bool is_counted = events_read(event_group, &after) && was_read;
    for (size_t i = 0; i < EVENTS; i++) {
        after.counts[i] = is_counted ? after.counts[i] - before.counts[i] : 0;
    }
    (void)frame_send(FRAME_COUNTS, &after, sizeof after);
}

static bool take_step(void) {
    __builtin_memset(&reply, 0, sizeof reply);
    if (is_next_step_cold) {
        is_next_step_cold = false;
        caches_displace();
    }
    if (event_group < 0) {
        on_painted_stack(CALL_STEP);
    } else {
        step_and_send_counts();
    }
    /* Off the painted stack, where its frame would count as the navigator's. */
    const uint64_t cost = cost_between(step_clock.start, step_clock.end);
#ifdef RUNNER_ON_SERIAL
    if (brief_send(&reply, sizeof reply, cost)) {
        return true;
    }
#endif
    reply.cost = cost;
    return frame_send(FRAME_OUTPUT, &reply, sizeof reply);
}

/* False if the frame is damaged or unknown, or the reply cannot be sent. */
static bool serve(const frame_header *header) {
    switch (header->type) {
    case FRAME_CONFIG:
        if (!frame_finish(header, &config, sizeof config)) {
            return false;
        }
        __builtin_memset(&state, 0, sizeof state);
        on_painted_stack(CALL_INIT);
        return frame_send(FRAME_READY, &reply.status, sizeof reply.status);
    case FRAME_STATE:
        return frame_finish(header, &state, sizeof state);
    case FRAME_INPUT:
        return frame_finish(header, &input, sizeof input) && take_step();
#ifdef RUNNER_ON_SERIAL
    case FRAME_EXPECT:
        return brief_expect(header);
#endif
    case FRAME_COUNT:
        return start_counting(header);
    case FRAME_COLD:
        is_next_step_cold = true;
        return frame_finish(header, NULL, 0);
    case FRAME_SAVE:
        return frame_finish(header, NULL, 0) && frame_send(FRAME_SAVED, &state, sizeof state);
    case FRAME_DESCRIPTION: /* A tape file has these too: they are for the host. */
    case FRAME_OUTPUT:
    case FRAME_SAVED:
    case FRAME_END:
        return frame_finish(header, NULL, 0);
    default:
        return false;
    }
}

int runner_main(void) {
#ifdef RUNNER_ON_SERIAL
    brief_forget();
#endif
    frames_open();
    /* Touch all memory now, so that no step pays for a page fault. */
    __builtin_memset(&work, 0, sizeof work);
    bool healthy = greet() && frames_accept();
    on_painted_stack(PAINT_STACK);
    frame_header header = {0, 0};
    while (healthy && header.type != FRAME_END) {
        healthy = frame_begin(&header) && serve(&header);
    }
    if (!healthy) {
        frame_send(FRAME_REFUSED, &header, sizeof header);
        return EXIT_BAD_STREAM;
    }
    on_painted_stack(READ_STACK);
    return frame_send(FRAME_END, &farewell, sizeof farewell) ? 0 : EXIT_BAD_STREAM;
}
