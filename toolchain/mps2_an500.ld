/* QEMU's mps2-an500, with 4 MiB each for code and for data. The stack is lowest, so that an
 * overflow faults and spoils no data. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4096K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4096K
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
        . += 64K;
        stack_top = .;
    } > RAM

    .data : ALIGN(8) {
        data_start = .;
        *(.data*)
        . = ALIGN(8);
        data_end = .;
    } > RAM AT > FLASH
    data_in_flash = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(8) {
        bss_start = .;
        *(.bss*)
        *(COMMON)
        . = ALIGN(8);
        bss_end = .;
    } > RAM

    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) }
}
