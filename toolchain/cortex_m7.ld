/* A Cortex-M7 part with 1 MiB of flash and 512 KiB of RAM. An image that does not fit fails to
 * link. The stack is lowest, so that an overflow faults and spoils no data. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 1024K
    RAM (rw) : ORIGIN = 0x24000000, LENGTH = 512K
}

ENTRY(reset_handler)

SECTIONS
{
    .text : {
        KEEP(*(.vectors))
        *(.text*)
        *(.rodata*)
        . = ALIGN(8);
    } > FLASH

    .stack (NOLOAD) : {
        . += 24K;
        stack_top = .;
    } > RAM

    .data : ALIGN(8) {
        data_start = .;
        *(.data*)
        . = ALIGN(8);
        data_end = .;
    } > RAM AT > FLASH
    data_in_flash = LOADADDR(.data);

    /* The config, which the runner is sent. The emulator lets these pages of flash be written. */
    .constant ALIGN(data_in_flash + SIZEOF(.data), 4096) (NOLOAD) : {
        *(.bss.constant)
    } > FLASH

    .bss (NOLOAD) : ALIGN(8) {
        bss_start = .;
        *(.bss*)
        *(COMMON)
        . = ALIGN(8);
        bss_end = .;
    } > RAM

    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}
