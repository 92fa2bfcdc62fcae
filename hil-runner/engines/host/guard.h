// What guard.c does for engine.c: it turns a program's mishaps into crashes that have a place.
#ifndef HIL_GUARD_H
#define HIL_GUARD_H

#include "../common/bench.h"

// Before the first life.
void hil_guard_open(void);
// At the start of each life. `when_stuck` is called if the program leaves the time alone, and may return.
void hil_guard_start(void (*when_stuck)(void));
// From here on, the program may write to its constants, and a call of address 0 goes to this function.
void hil_guard_relax(void (*at_zero)(void));

// As `locate` of struct hil_engine.
size_t hil_guard_locate(uint64_t *addresses);
// An address as the program's file has it.
uint64_t hil_guard_in_file(uintptr_t address);
// The reverse.
uintptr_t hil_guard_in_memory(uint64_t address);
// Prints, unless that floods the log.
void hil_guard_print(unsigned port, const void *bytes, size_t count);

#endif
