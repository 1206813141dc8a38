# A Raspberry Pi 4 with a 64-bit system, by Debian's gcc-aarch64-linux-gnu.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-a72")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-static")

# With QEMU installed, ctest can check the tapes without the board.
find_program(FLIGHTSW_QEMU qemu-aarch64)
if(FLIGHTSW_QEMU)
  set(CMAKE_CROSSCOMPILING_EMULATOR ${FLIGHTSW_QEMU})
endif()
