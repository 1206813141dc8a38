/* The runner's entry where a C library starts it. */
#include "platform.h"

int main(void) {
    return runner_main();
}
