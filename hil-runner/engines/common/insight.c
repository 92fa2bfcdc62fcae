// What `hil` learns of the firmware's insides: for coverage, and for gdb.
#include <string.h>

#include "internal.h"

// Each address is told once, and only those of the first 16 MiB.
#define MOST_ADDRESSES (1 << 24)

static struct {
    size_t count, sent;
    uint8_t seen[MOST_ADDRESSES / 8];
    uint32_t addresses[MOST_ADDRESSES];
} *executed;

void hil_bench_executed(uint64_t address) {
    if (address >= MOST_ADDRESSES || executed->seen[address / 8] >> address % 8 & 1) return;
    executed->seen[address / 8] |= (uint8_t)(1 << address % 8);
    executed->addresses[executed->count++] = (uint32_t)address;
}

// They wait for the end of a run, since a message would part the pins that change at one time.
void hil_insight_send_executed(void) {
    while (executed && executed->sent < executed->count) {
        uint64_t part[LONGEST_PAYLOAD / sizeof(uint64_t)];
        size_t count = sooner(executed->count - executed->sent, sizeof part / sizeof *part);
        for (size_t i = 0; i < count; i++) part[i] = executed->addresses[executed->sent++];
        hil_link_send(EXECUTED, 0, 0, part, count * sizeof *part);
    }
}

void hil_bench_halt(enum hil_halt reason, uint32_t address) {
    hil_link_send(DONE, (uint8_t)reason, address, NULL, 0);
    hil_link_obey();
}

static void cover(const uint8_t *payload, size_t length) {
    if (!executed) executed = hil_bench_keep(sizeof *executed);
    hil_state->bench.covers = true;
    for (size_t at = 0; hil_engine.cover && at + sizeof(uint64_t) <= length; at += sizeof(uint64_t)) {
        uint64_t address;
        memcpy(&address, payload + at, sizeof address);
        hil_engine.cover(address);
    }
}

void hil_insight_obey(const struct message *message, const uint8_t *payload) {
    uint8_t answer[LONGEST_PAYLOAD];
    if (message->kind == COVER) {
        cover(payload, message->length);
        return;
    } else if (message->kind == GET && hil_engine.get) {
        hil_link_send(ANSWER, 0, 0, answer, hil_engine.get(message->value, answer, sooner(message->time, sizeof answer)));
    } else if (message->kind == EDIT && hil_engine.edit) {
        if (hil_engine.edit(message->value, payload, message->length)) hil_link_send(ANSWER, 0, 0, NULL, 0);
    } else if (message->kind == HALT && hil_engine.halt_at) {
        struct hil_point points[LONGEST_PAYLOAD / sizeof(struct hil_point)];
        memcpy(points, payload, message->length);
        hil_engine.halt_at(points, message->length / sizeof *points, message->unit);
        hil_state->bench.halts = message->length || message->unit;
    }
    hil_link_send(DONE, 0, 0, NULL, 0);
}
