/* What the runner needs of the machine that it runs on. */
#ifndef RUNNER_PLATFORM_H
#define RUNNER_PLATFORM_H

#include <stddef.h>
#include <stdint.h>

#ifdef RUNNER_ON_SERIAL
/* It is linked into someone's firmware, whose own names these must not take. */
#define brief_expect fsw_runner_brief_expect
#define brief_forget fsw_runner_brief_forget
#define brief_send fsw_runner_brief_send
#define frame_begin fsw_runner_frame_begin
#define frame_finish fsw_runner_frame_finish
#define frame_send fsw_runner_frame_send
#define frames_accept fsw_runner_frames_accept
#define frames_open fsw_runner_frames_open
#define platform_clock fsw_runner_clock
#define platform_open_event fsw_runner_open_event
#define platform_pin fsw_runner_pin
#define platform_read fsw_runner_read
#define platform_read_events fsw_runner_read_events
#define platform_write fsw_runner_write
#define runner_do fsw_runner_do
#define runner_main fsw_runner_main
#include "fsw_serial.h"
#endif

#if defined(RUNNER_ON_SERIAL) || (defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M')
#define PLATFORM_SMALL /* A microcontroller, where RAM is scarce. */
#endif

/* A flight build has its config and tables in flash. The emulated part lets the runner write them
 * there; a real one keeps them in RAM. */
#if defined(PLATFORM_SMALL) && !defined(RUNNER_ON_SERIAL)
#define PLATFORM_CONSTANT __attribute__((section(".bss.constant")))
#else
#define PLATFORM_CONSTANT
#endif

/* Each moves up to `size` bytes and returns how many; 0 at the end of the stream or on an error. */
size_t platform_read(void *bytes, size_t size);
size_t platform_write(const void *bytes, size_t size);

#define PLATFORM_NO_TIME UINT64_MAX

/* Monotonic nanoseconds, or PLATFORM_NO_TIME if the clock cannot be read. The emulator answers with
 * the instructions counted so far, and a serial line's platform with cycles. */
uint64_t platform_clock(void);

/* Stays on one core from now on, and returns its number, or -1 if that is not possible. */
int32_t platform_pin(void);

#define PLATFORM_NO_SUCH_CALL (-38) /* Linux's ENOSYS. */

/* Linux's perf_event_open, for this thread. Returns a descriptor, or minus the error number. */
int32_t platform_open_event(const void *attributes, int32_t group);

/* As platform_read, from that descriptor. */
size_t platform_read_events(int32_t group, void *bytes, size_t size);

/* Only where there is a C library. Takes the standard input and output for the protocol alone. */
void platform_take_streams(void);

/* The runner itself. Returns its exit status. */
int runner_main(void);

#endif
