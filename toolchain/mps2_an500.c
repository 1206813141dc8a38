/* Firmware round the serial runner, for QEMU's mps2-an500: start-up code and the three functions.
 */
#include "fsw_serial.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xe000ed88U)
#define FULL_FPU_ACCESS (0xfU << 20)
#define INTERRUPT_ENABLE REGISTER(0xe000e100U)
#define INTERRUPT_CLEAR_PENDING REGISTER(0xe000e280U)
#define RECEIVE_INTERRUPT 1U

/* QEMU would ignore writes below the stack, so the 256 MiB there are forbidden. */
#define PROTECTION_CONTROL REGISTER(0xe000ed94U)
#define PROTECTED_BASE REGISTER(0xe000ed9cU)
#define PROTECTED_SIZE REGISTER(0xe000eda0U)
#define BELOW_THE_STACK 0x10000000U
#define NO_ACCESS_TO_256_MIB (27U << 1 | 1U)
#define PROTECT_WITH_THE_REST_AS_USUAL 5U

#define UART_DATA REGISTER(0x40004000U)
#define UART_STATE REGISTER(0x40004004U)
#define UART_CONTROL REGISTER(0x40004008U)
#define UART_CLEAR_INTERRUPTS REGISTER(0x4000400cU)
#define UART_DIVISOR REGISTER(0x40004010U)
#define UART_SENDING 1U
#define UART_RECEIVED 2U
#define UART_BOTH_WAYS_WITH_RECEIVE_INTERRUPT 0xbU

/* QEMU has no DWT_CYCCNT. This timer counts down, by the host's clock, so it is no board's time. */
#define TIMER_CONTROL REGISTER(0x40000000U)
#define TIMER_VALUE REGISTER(0x40000004U)
#define TIMER_RELOAD REGISTER(0x40000008U)
#define CLOCK_HZ 25000000U
#define BAUD 115200U

/* From the linker script. */
extern uint32_t stack_top[], data_in_flash[], data_start[], data_end[], bss_start[], bss_end[];

size_t fsw_serial_read(uint8_t *bytes, size_t size) {
    (void)size;
    UART_CLEAR_INTERRUPTS = UART_RECEIVED;
    INTERRUPT_CLEAR_PENDING = RECEIVE_INTERRUPT;
    if (UART_STATE & UART_RECEIVED) {
        bytes[0] = (uint8_t)UART_DATA;
        return 1;
    }
    uint32_t exception;
    __asm__ volatile("mrs %0, ipsr" : "=r"(exception));
    if (exception == 0) {
        /* A masked interrupt still ends the sleep, though not in a fault handler. */
        __asm__ volatile("wfi");
    }
    return 0;
}

void fsw_serial_write(const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        while (UART_STATE & UART_SENDING) {
        }
        UART_DATA = bytes[i];
    }
}

uint32_t fsw_serial_cycles(void) {
    return ~TIMER_VALUE;
}

void reset_handler(void);
void reset_handler(void) {
    COPROCESSOR_ACCESS |= FULL_FPU_ACCESS;
    PROTECTED_BASE = BELOW_THE_STACK;
    PROTECTED_SIZE = NO_ACCESS_TO_256_MIB;
    PROTECTION_CONTROL = PROTECT_WITH_THE_REST_AS_USUAL;
    __asm__ volatile("cpsid i\n\tdsb\n\tisb" ::: "memory");
    __builtin_memcpy(data_start, data_in_flash, (uintptr_t)data_end - (uintptr_t)data_start);
    __builtin_memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    UART_DIVISOR = CLOCK_HZ / BAUD;
    UART_CONTROL = UART_BOTH_WAYS_WITH_RECEIVE_INTERRUPT;
    (void)UART_DATA; /* QEMU looks for input again only when this is read. */
    INTERRUPT_ENABLE = RECEIVE_INTERRUPT;
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1U;
    fsw_serial_run(CLOCK_HZ);
}

/* On a fresh stack, since the fault may be its overflow. */
__attribute__((naked)) static void fault_handler(void) {
    __asm__ volatile("ldr r0, =stack_top\n\tmov sp, r0\n\tb fsw_serial_fault");
}

/* The first stack pointer, reset, and the five faults. No interrupt is ever taken. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[6])(void);
} vectors = {
    stack_top,
    {reset_handler, fault_handler, fault_handler, fault_handler, fault_handler, fault_handler}};
