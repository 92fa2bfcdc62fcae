// What gdb does to the core: it halts it between two instructions, and reads and writes its memories.
#include <string.h>

#include "avr.h"

#include <simavr/sim_core.h>

// gdb's addresses. The registers are R0 to R31, SREG, SP and PC.
#define DATA 0x800000
#define EEPROM 0x810000
#define REGISTERS 0xFF0000
#define REGISTER_BYTES 39

// As in src/bench.
#define MOST_POINTS 256
#define MOST_WATCHED_BYTES 256

// It outlasts a life, so that the core can be seen after a crash.
static struct {
    uint32_t pc;
    uint8_t status;
    bool steps, has_stepped;
    size_t count;
    struct hil_point points[MOST_POINTS];
    uint8_t watched[MOST_POINTS][MOST_WATCHED_BYTES];
} *kept;

static bool is_alive;
// A step runs through the handler of an interrupt, until the core is back here.
static bool is_interrupted;
static uint32_t interrupted_at;
static uint16_t interrupted_stack;

void debugger_open(void) { kept = hil_bench_keep(sizeof *kept); }

void debugger_start(void) { is_alive = true; }

void debugger_keep_core(uint32_t pc) {
    kept->pc = pc;
    kept->status = 0;
    for (unsigned bit = 0; bit < 8; bit++) kept->status |= (uint8_t)(avr->sreg[bit] << bit);
}

// Where a byte is kept. A register that is worked out as it is read has what the program last read.
static const uint8_t *byte_at(uint32_t address) {
    if (address <= avr->flashend) return &program[address];
    if (address == DATA + R_SREG) return &kept->status;
    if (address - DATA <= avr->ramend) return &REG(address - DATA);
    return address - EEPROM <= avr->e2end ? &hil_bench->memory[address - EEPROM] : NULL;
}

size_t debugger_get(uint32_t address, uint8_t *bytes, size_t count) {
    if (is_alive) debugger_keep_core(avr->pc);
    if (address == REGISTERS && count == REGISTER_BYTES) {
        memcpy(bytes, avr->data, 32);
        bytes[32] = kept->status;
        memcpy(bytes + 33, &REG(R_SPL), 2);
        for (unsigned byte = 0; byte < 4; byte++) bytes[35 + byte] = (uint8_t)(kept->pc >> 8 * byte);
        return count;
    }
    size_t done = 0;
    for (const uint8_t *byte; done < count && (byte = byte_at(address + (uint32_t)done)); done++) bytes[done] = *byte;
    return done;
}

bool debugger_edit(uint32_t address, const uint8_t *bytes, size_t count) {
    if (address == REGISTERS && count == REGISTER_BYTES && is_alive) {
        memcpy(avr->data, bytes, 32);
        for (uint8_t bit = 0; bit < 8; bit++) avr_sreg_set(avr, bit, BIT(bytes[32], bit));
        memcpy(&REG(R_SPL), bytes + 33, 2);
        avr->pc = (bytes[35] | (uint32_t)bytes[36] << 8 | (uint32_t)bytes[37] << 16) & avr->flashend;
        return true;
    }
    // A peripheral would not hear of a write.
    uint32_t start = address - DATA;
    if (address < DATA || start + count > avr->ramend + 1u || (start + count > 32 && start <= avr->ioend)) return false;
    memcpy(&REG(start), bytes, count);
    return true;
}

void debugger_halt_at(const struct hil_point *points, size_t count, bool steps) {
    kept->count = count < MOST_POINTS ? count : MOST_POINTS;
    kept->steps = steps;
    kept->has_stepped = is_interrupted = false;
    for (size_t i = 0; i < kept->count; i++) {
        kept->points[i] = points[i];
        if (points[i].bytes) memcpy(kept->watched[i], &REG(points[i].address - DATA), points[i].bytes);
    }
}

void debugger_note_interrupt(void) {
    if (is_interrupted) return;
    is_interrupted = true;
    interrupted_at = avr->pc;
    interrupted_stack = _avr_sp_get(avr);
}

static enum hil_halt reason_to_halt(uint32_t *address) {
    enum hil_halt reason = HIL_NO_HALT;
    for (size_t i = 0; i < kept->count; i++) {
        struct hil_point point = kept->points[i];
        *address = point.address;
        if (point.bytes && memcmp(kept->watched[i], &REG(point.address - DATA), point.bytes)) return HIL_BY_WATCHPOINT;
        // gdb takes a bare number for an address of data.
        if (!point.bytes && point.address % DATA == avr->pc) reason = HIL_AT_BREAKPOINT;
    }
    return kept->steps && kept->has_stepped && !is_interrupted ? HIL_AFTER_STEP : reason;
}

void debugger_look(void) {
    if (is_interrupted && avr->pc == interrupted_at && _avr_sp_get(avr) == interrupted_stack) is_interrupted = false;
    uint32_t address;
    for (enum hil_halt reason; (reason = reason_to_halt(&address));) hil_bench_halt(reason, address);
    kept->has_stepped |= !is_interrupted;
}
