// What traps.c does for engine.c: it finds out which of the program's lines run.
#ifndef HIL_TRAPS_H
#define HIL_TRAPS_H

#include <stdint.h>

// As `cover` of struct hil_engine.
void hil_traps_add(uint64_t address);
// At the start of each life, after hil_guard_start.
void hil_traps_set(void);

#endif
