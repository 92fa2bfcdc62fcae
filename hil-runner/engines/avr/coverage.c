// Finds out which instructions run. Calling simavr once for each would nearly double the time, so it runs
// on a copy of the flash that has SLEEP in place of each instruction that is still to come.
#include <stdlib.h>
#include <string.h>

#include "avr.h"

#include <simavr/sim_core.h>

#define SLEEP 0x9588

static uint8_t *copy;

void coverage_start(void) {
    if (!hil_bench->covers) return;
    // simavr may read a word past the end.
    size_t size = avr->flashend + 1 + 2;
    copy = malloc(size);
    if (!copy) abort();
    for (size_t at = 0; at < size; at++) copy[at] = (uint8_t)(SLEEP >> at % 2 * 8);
}

// LDS, STS, JMP and CALL.
static bool is_long(uint16_t opcode) { return (opcode & 0xFC0F) == 0x9000 || (opcode & 0xFE0C) == 0x940C; }

static bool works_on_the_copy(uint32_t address) {
    uint16_t opcode = opcode_at(address);
    // LPM and ELPM.
    if ((opcode & 0xFFEF) == 0x95C8 || (opcode & 0xFE0C) == 0x9004) return false;
    // CPSE, SBIC, SBIS, SBRC and SBRS must see how long the next instruction is.
    bool skips = (opcode & 0xFC00) == 0x1000 || (opcode & 0xFD00) == 0x9900 || (opcode & 0xFC08) == 0xFC00;
    return !skips || !is_long(opcode_at(address + 2)) || !memcmp(copy + address + 2, program + address + 2, 2);
}

void coverage_note(void) {
    uint32_t address = avr->pc;
    if (address >= avr->flashend || (copy[address] | copy[address + 1] << 8) != SLEEP) return;
    hil_bench_executed(address);
    if (works_on_the_copy(address)) memcpy(copy + address, program + address, is_long(opcode_at(address)) ? 4 : 2);
}

bool coverage_run_known_code(uint64_t cycles) {
    avr->flash = copy;
    avr->run_cycle_count = cycles;
    avr->pc = avr_run_one(avr);
    avr->flash = program;
    if (avr->state != cpu_Sleeping) return false;
    avr->state = cpu_Running;
    avr->pc -= 2;
    avr->cycle--;
    return true;
}
