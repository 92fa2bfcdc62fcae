// What the files of this library share. Engines use only bench.h.
#ifndef HIL_INTERNAL_H
#define HIL_INTERNAL_H

#include "bench.h"

#define PROTOCOL_VERSION 1
#define NEVER UINT64_MAX
#define NONE 255
#define LONGEST_PAYLOAD 4096

enum kind {
    // From `hil`.
    BUS = 'b',
    WATCH = 'w',
    LOAD = 'm',
    KEYS = 'k',
    BROWN_OUT = 'o',
    SWITCH = 's',
    VOLTAGE = 'v',
    REGISTER = 'i',
    SEND = 't',
    RESET = 'x',
    POWER = 'p',
    UPTIME = 'u',
    FOLLOW = 'f',
    LOCATE = 'l',
    COVER = 'y',
    GET = 'g',
    EDIT = 'e',
    HALT = 'h',
    CONTINUE = 'c',
    RUN = 'r',
    // From the engine.
    HELLO = 'H',
    PIN = 'P',
    PULSES = 'W',
    MOVED = 'M',
    TEXT = 'T',
    STORE = 'S',
    CODE = 'N',
    PLACE = 'L',
    RESTART = 'R',
    CRASH = 'C',
    EXECUTED = 'X',
    ANSWER = 'A',
    DONE = 'D',
};

struct message {
    uint8_t kind;
    uint8_t unit;
    uint16_t length;
    uint32_t value;
    uint64_t time;
};

// Whether the firmware runs, waits for a reset or for power, or is about to begin a life.
enum fate { RUNNING, STOPPED, REBORN };

struct state {
    struct hil_bench bench;
    // The time that `hil` has asked for, or NEVER while its RUN is still to come.
    uint64_t limit;
    // When the wires next change by themselves.
    uint64_t next_change;
    // A pin has been driven since the wires were last worked out.
    bool is_unsettled;
    bool is_powered;
    // The life is waiting for `hil`, and so is not stuck.
    volatile bool is_waiting;
    // The run has taken so long that it should end early, or `hil` would think the engine wedged.
    volatile bool is_overdue;
    volatile uint64_t work;
    enum fate fate;
};

extern struct state *hil_state;
extern struct hil_engine hil_engine;

static inline uint64_t sooner(uint64_t a, uint64_t b) { return a < b ? a : b; }

// link.c
int hil_link_open(void);
void hil_link_send(enum kind kind, uint8_t unit, uint32_t value, const void *payload, size_t length);
void hil_link_send_place(void);
// Obeys `hil` up to its next RUN or CONTINUE.
void hil_link_obey(void);

// insight.c
void hil_insight_obey(const struct message *message, const uint8_t *payload);
void hil_insight_send_executed(void);

// life.c
__attribute__((noreturn)) void hil_life_quit(void);
// In the supervisor it returns.
void hil_life_end(enum fate fate, enum hil_cause next);

// wires.c
void hil_wires_open(void);
void hil_wires_obey(const struct message *message, const uint8_t *payload);
void hil_wires_resolve(void);
void hil_wires_let_go(void);

// parts.c
void hil_parts_open(void);
void hil_parts_obey(const struct message *message, const uint8_t *payload);
// The voltage that a source puts on a pin, if it has one.
bool hil_parts_source(uint8_t pin, uint32_t *microvolts);
void hil_parts_forget_input(void);
void hil_parts_lose_power(void);

#endif
