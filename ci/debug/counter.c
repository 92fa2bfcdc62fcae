/* The counter of counter.toml on a Pico. The comments say which lines its tests must run, and which not. */
#include "product.h"

volatile int count, ticks, turns, spare;

void dropped(void) {
    spare = 1; // absent
}

void systick(void) {
    ticks++; // ran
}

__attribute__((section(".ramfunc"), noipa)) static void in_ram(int number) {
    if (number > 100) {
        spare = 2; // missed
    }
    turns++; // ran
}

static void second_core(void) {
    for (;;) {
        in_ram(count); // ran
        wait_ms(7);
    }
}

static int echoed(uint32_t word) {
    REG(0xd0000054) = word;
    __asm__ volatile("sev");
    wait_us(200);
    return REG(0xd0000058) == word;
}

static inline __attribute__((always_inline)) void add(int amount) {
    count += amount; // ran
    if (count > 9) {
        count = 0; // missed
    }
}

__attribute__((noipa)) static void on_key(uint32_t keys) {
    if (keys & 1) {
        add(1); // ran
    } else if (keys & 0x100) {
        spare = 3; // ran
        __asm__ volatile("udf #0"); // ran
        spare = 4; // missed
    } else {
        print("another key\n"); // missed
    }
}

int main(void) {
    board_init();
    systick_every(500);
    while (REG(0xd0000050) & 1) (void)REG(0xd0000058);
    while (!(echoed(0) && echoed(1) && echoed(0x10000100) && echoed(0x20041000) && echoed((uint32_t)second_core))) {}
    for (uint32_t before = 0;;) {
        uint32_t keys = key_bytes();
        if (keys && !before) on_key(keys);
        before = keys;
        show_number(count);
        wait_ms(20);
    }
}
