// The status of an exit must outlast whatever runs after it.
#include <stdlib.h>

#include "kit.h"

static volatile int spoiled = 1;

__attribute__((noinline, noclone)) static void spoil(int value) { spoiled = value; }

#ifdef DESTRUCTOR
__attribute__((destructor))
#endif
void tidy_up(void) { spoil(spoiled); }

int main(void) {
#ifdef ATEXIT
    atexit(tidy_up);
#endif
    bus_init();
    for (;;) {
        show(1);
        switch (presses()) {
        case 1: exit(0);
        case 2: spoiled = 0, exit(3);
        case 4: spoiled = 0, abort();
        case 8: spoiled = 0; return 4;
        case 16: return 0;
        }
    }
}
