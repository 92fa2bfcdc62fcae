// The ways in which a program goes wrong, and where it is. An AVR has no faults, and would run on.
#include <stdio.h>

#include "avr.h"

#include <simavr/sim_core.h>

#define MOST_CALLS 8
#define MOST_PANICS 16
#define LARGEST_FRAME 128
#define LOW_REGISTER_OF_STATUS 24

uint32_t code_end;

static struct {
    unsigned start, end;
} panics[MOST_PANICS];
static unsigned panic_count, exit_at, stop_at, variables_end;

// The start-up code's write to SREG, which is the first thing that it does.
static uint32_t start_up_at;
// Whether simavr has complained of an instruction, and of which.
static bool has_complained;
static uint32_t complained_at;
// The present instruction says nothing of how the program came there.
static bool is_lost;
static bool is_exiting;
static int exit_status;

bool crashes_take(const char *argument) {
    if (panic_count < MOST_PANICS && sscanf(argument, "panic=%u-%u", &panics[panic_count].start, &panics[panic_count].end) == 2) {
        panic_count++;
        return true;
    }
    return sscanf(argument, "exit=%u", &exit_at) == 1 || sscanf(argument, "stop=%u", &stop_at) == 1 ||
           sscanf(argument, "_end=%u", &variables_end) == 1;
}

static bool follows_a_call(uint32_t address) {
    uint16_t last = opcode_at(address - 2);
    // A call of the next instruction only makes room on the stack.
    bool is_relative = (last & 0xF000) == 0xD000 && last != 0xD000;
    return address <= code_end && (is_relative || (last & 0xFFEF) == 0x9509 || (opcode_at(address - 4) & 0xFE0E) == 0x940E);
}

// An image has nothing to unwind by, so this takes whatever on the stack looks like a return address.
size_t locate(uint64_t *addresses) {
    size_t count = 0;
    uint32_t pc = has_complained ? complained_at : avr->pc;
    debugger_keep_core(pc);
    if (!is_lost) addresses[count++] = pc;
    unsigned size = avr->address_size;
    for (unsigned at = _avr_sp_get(avr) + 1u; at + size <= avr->ramend + 1u && count < MOST_CALLS; at++) {
        uint32_t address = 0;
        for (unsigned byte = 0; byte < size; byte++) address = address << 8 | REG(at + byte);
        if (!follows_a_call(2 * address)) continue;
        addresses[count++] = 2 * address - 2;
        at += size - 1;
    }
    return count;
}

void refuse(const char *feature) {
    char what[128];
    snprintf(what, sizeof what, "used %s, which is not emulated,", feature);
    hil_bench_crash(HIL_FAULT, what);
}

// Or of a call.
static uint32_t target_of_jump(uint32_t address) {
    uint16_t opcode = opcode_at(address);
    if ((opcode & ~2) == 0x940C) return 2u * opcode_at(address + 2);
    if ((opcode & 0xE000) != 0xC000) return UINT32_MAX;
    return (address + 2 + (uint32_t)((int16_t)(opcode << 4) / 8)) & avr->flashend;
}

static bool is_in_a_panic(uint32_t address) {
    for (unsigned i = 0; i < panic_count; i++) {
        if (address >= panics[i].start && address < panics[i].end) return true;
    }
    return false;
}

static int status_in_registers(void) { return (int16_t)(REG(LOW_REGISTER_OF_STATUS) | REG(LOW_REGISTER_OF_STATUS + 1) << 8); }

// `_exit` calls the destructors and what `atexit` was given, and overwrites the status. So that is taken at
// the last use of the stack before it: the call of `exit` or `abort`, or the return from `main`.
static void watch_for_exit(uint32_t pc) {
    is_exiting |= pc - exit_at < stop_at - exit_at;
    if (is_exiting) return;
    is_exiting = is_in_a_panic(target_of_jump(pc));
    exit_status = is_exiting ? 1 : status_in_registers();
}

// simavr writes SPH at each push and call, after SPL. A stack that a program has moved among its
// variables, as a scheduler does, comes there from afar.
static void write_stack_pointer(avr_t *core, avr_io_addr_t address, uint8_t value, void *unit) {
    static unsigned before;
    (void)unit;
    REG(address) = value;
    if (stop_at - exit_at > 2) watch_for_exit(core->pc);
    unsigned lowest = (REG(R_SPL) | (unsigned)value << 8) + 1;
    bool has_crossed = lowest < variables_end && before >= variables_end && before - lowest < LARGEST_FRAME;
    // The program's own write may be the first half of a new value.
    if ((opcode_at(core->pc) & 0xF800) == 0xB800) return;
    before = lowest;
    if (!has_crossed && lowest > core->ioend) return;
    clock_reach(core->cycle);
    hil_bench_crash(HIL_FAULT, "overflowed its stack");
}

// avr-libc sends every vector that has no handler back to address 0.
void crashes_check_vector(uint8_t vector) {
    if (target_of_jump(target_of_jump((uint32_t)vector * avr->vector_size)) != 0) return;
    char what[64];
    snprintf(what, sizeof what, "took interrupt %d, for which it has no handler,", vector);
    hil_bench_crash(HIL_FAULT, what);
}

static void end_program(void) {
    if (!is_exiting) exit_status = status_in_registers();
    if (exit_status) {
        char what[48];
        is_lost = true;
        snprintf(what, sizeof what, "aborted, or exited with status %d,", exit_status);
        hil_bench_crash(HIL_FAULT, what);
    }
    // Otherwise the watchdog or a timer still has work to do.
    if (!watchdog_is_on() && !pins_are_overridden()) hil_bench_crash(HIL_RETURNED, "has returned from `main`");
}

void crashes_look(void) {
    const char *what = NULL;
    if (avr->pc >= code_end || (has_complained && complained_at >= code_end)) {
        is_lost = true;
        what = "jumped to where there is no code,";
    } else if (has_complained) {
        what = avr->state == cpu_Crashed ? "used an address beyond its RAM" : "ran into an invalid instruction";
    }
    if (is_in_a_panic(avr->pc)) what = "panicked";
    bool has_ended = stop_at && avr->pc + 2 - stop_at < 4;
    if (what || has_ended) clock_reach(avr->cycle);
    if (what) hil_bench_crash(HIL_FAULT, what);
    if (has_ended) end_program();
}

static void hear_simavr(avr_t *core, const int level, const char *format, va_list arguments) {
    (void)core;
    (void)format;
    (void)arguments;
    if (level > LOG_ERROR || has_complained) return;
    has_complained = true;
    complained_at = avr->pc;
    avr->run_cycle_count = 0;
}

// simavr has stored the value already.
static void write_status(avr_t *core, avr_io_addr_t address, uint8_t value, void *unit) {
    (void)value;
    (void)unit;
    (void)address;
    if (core->cycle < 16 && !start_up_at) {
        start_up_at = core->pc;
    } else if (core->pc == start_up_at) {
        clock_reach(core->cycle);
        is_lost = true;
        hil_bench_start_over();
        is_lost = is_exiting = false;
    }
}

void crashes_start(void) {
    avr_global_logger_set(hear_simavr);
    avr->io[AVR_DATA_TO_IO(R_SREG)].w.c = write_status;
    avr->io[AVR_DATA_TO_IO(R_SPH)].w.c = write_stack_pointer;
}
