// The calls of hil.h, on the bench. It is a shared library, which the program loads as it starts.
#define HIL_IS_ENGINE
#include <string.h>

#include "guard.h"
#include "hil.h"
#include "traps.h"

#define NEVER UINT64_MAX
#define ALARMS 16

// Every call takes time, or a loop that polls would never end. A pin takes as long as the longest
// limit of any chip, so that even a strict one answers.
#define CALL_NS 250
#define PIN_NS 2000
#define I2C_BYTE_NS 90000
#define SHORTEST_IDLE_NS 1000
#define LONGEST_IDLE_NS 250000

// Times here are the bench's. Each life starts with all of this as it is written.
static struct {
    enum hil_edges edges;
    hil_handler handler;
    bool level, is_pending;
} pins[HIL_PINS];
// No pin from here on has had a handler.
static unsigned watched_pins;
static bool may_be_pending;
static uint32_t seen_changes;
static struct {
    uint64_t time;
    hil_handler handler;
} alarms[ALARMS];
static uint64_t next_alarm = NEVER, watchdog_bites = NEVER;
static bool takes_interrupts = true;
static void (*note_interrupts)(bool, uint64_t);
static uint64_t quiet_since;
static uint32_t quiet_changes;

static uint64_t sooner(uint64_t a, uint64_t b) { return a < b ? a : b; }

static uint64_t after(uint64_t time) { return time < NEVER - hil_bench->now ? hil_bench->now + time : NEVER; }

static uint64_t timer(void) { return hil_bench->now - hil_bench->born + hil_bench->uptime; }

static void allow_interrupts(bool on) {
    if (note_interrupts && on != takes_interrupts) note_interrupts(on, timer());
    takes_interrupts = on;
}

static void note_edges(void) {
    seen_changes = hil_bench->changes;
    for (unsigned pin = 0; pin < watched_pins; pin++) {
        if (!pins[pin].handler) continue;
        bool level = hil_bench_level((uint8_t)pin);
        if (level != pins[pin].level && pins[pin].edges & (level ? HIL_RISING : HIL_FALLING)) {
            may_be_pending = pins[pin].is_pending = true;
        }
        pins[pin].level = level;
    }
}

static void find_next_alarm(void) {
    next_alarm = NEVER;
    for (int i = 0; i < ALARMS; i++) {
        if (alarms[i].handler) next_alarm = sooner(next_alarm, alarms[i].time);
    }
}

static hil_handler take_interrupt(void) {
    for (unsigned pin = 0; may_be_pending && pin < watched_pins; pin++) {
        if (!pins[pin].is_pending) continue;
        pins[pin].is_pending = false;
        return pins[pin].handler;
    }
    may_be_pending = false;
    for (int i = 0; next_alarm <= hil_bench->now && i < ALARMS; i++) {
        hil_handler handler = alarms[i].handler;
        if (!handler || alarms[i].time != next_alarm) continue;
        alarms[i].handler = NULL;
        find_next_alarm();
        return handler;
    }
    return NULL;
}

static void pass(uint64_t time) {
    uint64_t end = after(time);
    for (;;) {
        if (hil_bench->now >= watchdog_bites) hil_bench_restart(HIL_BY_WATCHDOG);
        if (watched_pins && seen_changes != hil_bench->changes) note_edges();
        hil_handler handler = takes_interrupts ? take_interrupt() : NULL;
        if (handler) {
            allow_interrupts(false);
            handler();
            allow_interrupts(true);
        }
        if (hil_bench->now >= end) return;
        if (!handler) hil_bench_step(sooner(sooner(end, watchdog_bites), takes_interrupts ? next_alarm : NEVER));
    }
}

static uint64_t now(void) {
    pass(CALL_NS);
    return timer();
}

static void idle(void) {
    if (quiet_changes != hil_bench->changes) {
        quiet_changes = hil_bench->changes;
        quiet_since = hil_bench->now;
    }
    pass(sooner(SHORTEST_IDLE_NS + (hil_bench->now - quiet_since) / 8, LONGEST_IDLE_NS));
}

static uint8_t touch(unsigned pin) {
    if (pin >= HIL_PINS) hil_bench_crash(HIL_FAULT, "used a pin beyond 254");
    pass(PIN_NS);
    return (uint8_t)pin;
}

static void pin_set(unsigned pin, enum hil_pin_state state) {
    static const enum hil_drive drives[] = {HIL_DRIVE_LOW, HIL_DRIVE_HIGH, HIL_DRIVE_OPEN, HIL_DRIVE_PULL_UP};
    hil_bench_drive(touch(pin), drives[state % 4]);
}

static void pin_pulse(unsigned pin, uint64_t period, uint64_t high) { hil_bench_pulse(touch(pin), period, high); }

static bool pin_read(unsigned pin) { return hil_bench_level(touch(pin)); }

static uint32_t pin_microvolts(unsigned pin) { return hil_bench_microvolts(touch(pin)); }

static void on_edge(unsigned pin, enum hil_edges edges, hil_handler handler) {
    bool level = pin_read(pin);
    pins[pin].level = level;
    pins[pin].edges = edges;
    pins[pin].handler = handler;
    pins[pin].is_pending = false;
    if (pin >= watched_pins) watched_pins = pin + 1;
}

static void at(uint64_t time, hil_handler handler) {
    int place = ALARMS;
    for (int i = 0; i < ALARMS; i++) {
        if (alarms[i].handler == handler || (!alarms[i].handler && place == ALARMS)) place = i;
    }
    if (place == ALARMS) hil_bench_crash(HIL_FAULT, "gave hil_at more than 16 handlers");
    alarms[place].time = after(time > timer() ? time - timer() : 0);
    alarms[place].handler = handler;
    find_next_alarm();
    pass(CALL_NS);
}

static bool interrupts(bool on) {
    bool were_on = takes_interrupts;
    allow_interrupts(on);
    pass(CALL_NS);
    return were_on;
}

static void serial_write(unsigned port, const void *bytes, size_t count) {
    hil_guard_print(port % 4, bytes, count);
    pass(CALL_NS);
}

static int serial_read(unsigned port) {
    pass(CALL_NS);
    return hil_bench_receive((uint8_t)port);
}

static bool i2c_write(uint8_t address, const void *bytes, size_t count) {
    pass(I2C_BYTE_NS);
    if (!hil_bench_i2c_start(address)) return false;
    for (size_t i = 0; i < count; i++) hil_bench_i2c_write(((const uint8_t *)bytes)[i]);
    pass(count * I2C_BYTE_NS);
    return true;
}

static bool i2c_read(uint8_t address, void *bytes, size_t count) {
    pass(I2C_BYTE_NS);
    if (!hil_bench_i2c_start(address)) return false;
    for (size_t i = 0; i < count; i++) ((uint8_t *)bytes)[i] = hil_bench_i2c_read();
    pass(count * I2C_BYTE_NS);
    return true;
}

static void storage_read(uint32_t offset, void *bytes, uint32_t count) {
    if (offset > HIL_STORAGE_BYTES || count > HIL_STORAGE_BYTES - offset) {
        hil_bench_crash(HIL_FAULT, "read beyond the end of its non-volatile memory");
    }
    pass(CALL_NS);
    memcpy(bytes, hil_bench->memory + offset, count);
}

static void storage_write(uint32_t offset, const void *bytes, uint32_t count, uint64_t time) {
    pass(CALL_NS);
    hil_bench_store(offset, bytes, count, time);
    pass(time);
}

static void watchdog(uint64_t time) {
    watchdog_bites = time ? after(time) : NEVER;
    pass(CALL_NS);
}

static void restart(void) {
    pass(HIL_MS);
    hil_bench_restart(HIL_BY_REQUEST);
}

static void jump_to_zero(void) {
    takes_interrupts = false;
    restart();
}

static void act_as_avr(void (*note)(bool, uint64_t)) {
    note_interrupts = note;
    hil_guard_relax(jump_to_zero);
}

static void note_code(const void *address) { hil_bench_code((uint32_t)hil_guard_in_file((uintptr_t)address)); }

// A program that spins for its watchdog gets what it waits for.
static void wait_for_the_watchdog(void) {
    takes_interrupts = false;
    if (watchdog_bites != NEVER) pass(NEVER);
}

// `size` is that of struct hil_calls in the program's copy of hil.h.
__attribute__((visibility("default"))) const struct hil_calls *hil_host_start(size_t size) {
    static struct hil_calls calls = {
        now, pass, idle, pin_set, pin_pulse, pin_read, pin_microvolts, on_edge, at, interrupts,
        serial_write, serial_read, i2c_write, i2c_read, storage_read, storage_write, watchdog, restart,
        NULL, note_code, act_as_avr,
    };
    if (!calls.follows_code) {
        hil_guard_open();
        hil_bench_start(&(struct hil_engine){
            .supply_microvolts = HIL_SUPPLY_MICROVOLTS,
            .locate = hil_guard_locate,
            .cover = hil_traps_add,
        });
        hil_guard_start(wait_for_the_watchdog);
        hil_traps_set();
        calls.follows_code = &hil_bench->follows_code;
        quiet_since = hil_bench->now;
    }
    if (size > sizeof calls) hil_bench_crash(HIL_FAULT, "was built with the hil.h of a later hil");
    return &calls;
}
