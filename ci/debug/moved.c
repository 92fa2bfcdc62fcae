// With -Os, avr-gcc loads the constants of `mark` before the loop, and lets both calls of `add` share one.
#include "../avr/programs/kit.h"

static volatile uint8_t count, mark;

__attribute__((noinline, noclone)) static void add(uint8_t amount) { count += amount; }

int main(void) {
    bus_init();
    for (;;) {
        show(count);
        switch (presses()) {
        case 1:
            add(1); // ran
            break;
        case 2:
            add(10); // missed
            break;
        case 4:
            mark = 1; // missed
            break;
        case 8:
            mark = 2; // missed
            break;
        }
    }
}
