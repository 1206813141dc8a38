/* A board whose UART is the standard input and output. The environment describes its counter. */
#define _POSIX_C_SOURCE 200809L
#include "main.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define UNLOCKED 0xc5acce55U

UART_HandleTypeDef huart3 = {1};
uint32_t SystemCoreClock;
static double true_hz, cycles_per_read, counter_mask;

static double setting(const char *name, double otherwise) {
    const char *text = getenv(name);
    return text ? strtod(text, NULL) : otherwise;
}

HAL_StatusTypeDef HAL_UART_Receive(UART_HandleTypeDef *uart, uint8_t *bytes, uint16_t size,
                                   uint32_t timeout_ms) {
    (void)timeout_ms;
    if (uart->has_overrun) {
        return HAL_TIMEOUT;
    }
    if (fread(bytes, 1, size, stdin) != size) {
        exit(0);
    }
    return HAL_OK;
}

HAL_StatusTypeDef HAL_UART_Transmit(UART_HandleTypeDef *uart, const uint8_t *bytes, uint16_t size,
                                    uint32_t timeout_ms) {
    (void)uart;
    (void)timeout_ms;
    fwrite(bytes, 1, size, stdout);
    fflush(stdout);
    return HAL_OK;
}

mock_registers *mock_debug_unit(void) {
    static mock_registers unit;
    static uint64_t reads;
    if ((unit.DEMCR & CoreDebug_DEMCR_TRCENA_Msk) && unit.LAR == UNLOCKED && unit.CTRL) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        const double cycles = ((double)now.tv_sec + 1e-9 * (double)now.tv_nsec) * true_hz;
        const uint64_t count = (uint64_t)cycles + ++reads * (uint64_t)cycles_per_read;
        unit.CYCCNT = (uint32_t)count & (uint32_t)counter_mask;
    }
    return &unit;
}

/* Whatever runs this board starts it again. */
void fsw_serial_restart(void) {
    if (!getenv("CANNOT_RESTART")) {
        exit(0);
    }
}

int main(void) {
    SystemCoreClock = (uint32_t)setting("STATED_HZ", 480e6);
    true_hz = setting("TRUE_HZ", SystemCoreClock);
    cycles_per_read = setting("CYCLES_PER_READ", 0.0);
    counter_mask = setting("COUNTER_MASK", UINT32_MAX);
    printf("Boot loader 2.1\r\nStarting...\r\n");
    fflush(stdout);
#include "user_code.inc"
    return 0;
}
