/* The runner as a library in your own firmware, bare or under an RTOS. You define three functions
 * and call fsw_serial_run(). It uses no heap, interrupt or timer, and speaks only when spoken to.
 */
#ifndef FSW_SERIAL_H
#define FSW_SERIAL_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The stack that is painted to measure the navigator's use. Whatever calls fsw_serial_run() needs
 * this much, and 4 KiB more. */
#ifndef FSW_SERIAL_STACK_BYTES
#define FSW_SERIAL_STACK_BYTES (20 * 1024)
#endif

/* Yours. Stores up to `size` bytes that have arrived, and returns how many. It may wait for the
 * first, or return 0, but must not wait for more. Clear any overrun here: lost bytes come again. */
size_t fsw_serial_read(uint8_t *bytes, size_t size);

/* Yours. Sends the bytes, which are valid only until it returns. */
void fsw_serial_write(const uint8_t *bytes, size_t size);

/* Yours. A counter that counts up through all 32 bits and wraps, such as DWT->CYCCNT. */
uint32_t fsw_serial_cycles(void);

/* Serves one run after another, and never returns. With no counter, give 0: no step is timed. */
void fsw_serial_run(uint32_t cycles_per_second);

/* Optional, for your fault handler: tells the host at once, and never returns. Your read and write
 * must then work without interrupts. */
void fsw_serial_fault(void);

/* Resets the processor, when the host asks: after a fault, and before each pass of C that keeps
 * state in globals. One for any Cortex-M is built in. Define your own in its place if you need to.
 */
void fsw_serial_restart(void);

#ifdef __cplusplus
}
#endif

#endif
