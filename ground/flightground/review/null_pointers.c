/* Gives each entry point a null pointer in each place. It exits with 0 if all are refused. */
#include "binding.h"

static NAVIGATOR(config) config;
static NAVIGATOR(state) state;
static NAVIGATOR(work) work;
static NAVIGATOR(input) input;
static NAVIGATOR(output) output;

int main(void) {
    return NAVIGATOR(init)(NULL, &config) == 0 || NAVIGATOR(init)(&state, NULL) == 0 ||
           NAVIGATOR(step)(NULL, &work, &input, &output) == 0 ||
           NAVIGATOR(step)(&state, NULL, &input, &output) == 0 ||
           NAVIGATOR(step)(&state, &work, NULL, &output) == 0 ||
           NAVIGATOR(step)(&state, &work, &input, NULL) == 0;
}
