// Puts a trap on the first instruction of each line, which takes itself away when it is met. So a line
// counts only if it has begun, the program needs no other build, and a second turn costs nothing.
#define _GNU_SOURCE
#include "traps.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "guard.h"

// src/firmware/coverage.rs refuses any other computer.
#if defined(__linux__) && defined(__x86_64__)
static const uint8_t TRAP[] = {0xCC};
#define PC(context) (context)->uc_mcontext.gregs[REG_RIP]
#define PC_IS_PAST 1
#elif defined(__linux__) && defined(__aarch64__)
static const uint8_t TRAP[] = {0x00, 0x00, 0x20, 0xD4};
#define PC(context) (context)->uc_mcontext.pc
#define PC_IS_PAST 0
#endif

#ifdef PC
static struct trap {
    char *place;
    uint8_t original[sizeof TRAP];
} *traps;
static size_t count, room;

void hil_traps_add(uint64_t address) {
    if (count == room) traps = realloc(traps, (room = 2 * room + 1024) * sizeof *traps);
    if (!traps) abort();
    traps[count].place = (char *)hil_guard_in_memory(address);
    memcpy(traps[count].original, traps[count].place, sizeof TRAP);
    count++;
}

static void put(char *place, const uint8_t *instruction) {
    memcpy(place, instruction, sizeof TRAP);
    __builtin___clear_cache(place, place + sizeof TRAP);
}

static int compare(const void *place, const void *trap) {
    const char *other = ((const struct trap *)trap)->place;
    return ((const char *)place > other) - ((const char *)place < other);
}

static void meet(int signal, siginfo_t *details, void *context) {
    (void)details;
    char *place = (char *)PC((ucontext_t *)context) - PC_IS_PAST;
    const struct trap *trap = bsearch(place, traps, count, sizeof *traps, compare);
    if (trap) hil_bench_executed(hil_guard_in_file((uintptr_t)place));
    if (!trap || !memcmp(trap->original, TRAP, sizeof TRAP)) hil_bench_signalled(signal);
    put(place, trap->original);
    PC((ucontext_t *)context) -= PC_IS_PAST;
}

void hil_traps_set(void) {
    if (!count) return;
    char *start = traps[0].place - (uintptr_t)traps[0].place % (uintptr_t)getpagesize();
    size_t size = (size_t)(traps[count - 1].place - start) + sizeof TRAP;
    if (mprotect(start, size, PROT_READ | PROT_WRITE | PROT_EXEC) < 0) {
        hil_bench_crash(HIL_FAULT, "cannot run with `--coverage`, since this computer lets no program change its code");
    }
    struct sigaction action = {.sa_sigaction = meet, .sa_flags = SA_ONSTACK | SA_SIGINFO};
    sigfillset(&action.sa_mask);
    sigaction(SIGTRAP, &action, NULL);
    for (size_t i = 0; i < count; i++) put(traps[i].place, TRAP);
}
#else
void hil_traps_add(uint64_t address) { (void)address; }

void hil_traps_set(void) {}
#endif
