/* As much of an STM32 project's main.h as docs/stm32.md uses. main.c gives it life on a PC. */
#ifndef MOCK_MAIN_H
#define MOCK_MAIN_H

#include <stdint.h>

typedef struct {
    int has_overrun;
} UART_HandleTypeDef;

typedef enum {
    HAL_OK = 0,
    HAL_TIMEOUT = 3
} HAL_StatusTypeDef;

#define HAL_MAX_DELAY 0xffffffffU
#define __HAL_UART_CLEAR_OREFLAG(uart) ((uart)->has_overrun = 0)

HAL_StatusTypeDef HAL_UART_Receive(UART_HandleTypeDef *uart, uint8_t *bytes, uint16_t size,
                                   uint32_t timeout_ms);
HAL_StatusTypeDef HAL_UART_Transmit(UART_HandleTypeDef *uart, const uint8_t *bytes, uint16_t size,
                                    uint32_t timeout_ms);

typedef struct {
    uint32_t DEMCR, LAR, CTRL, CYCCNT;
} mock_registers;

/* Each access brings the counter up to date. */
mock_registers *mock_debug_unit(void);
#define CoreDebug mock_debug_unit()
#define DWT mock_debug_unit()
#define CoreDebug_DEMCR_TRCENA_Msk (1U << 24)
#define DWT_CTRL_CYCCNTENA_Msk 1U

extern uint32_t SystemCoreClock;

#endif
