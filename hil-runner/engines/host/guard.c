// Catches a program that crashes, spins or floods the log, and says where it was.
#define _GNU_SOURCE
#include "guard.h"

#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <unistd.h>
#include <unwind.h>
#ifdef __ELF__
#include <link.h>
#endif

// These are of the program's own CPU time, so a busy computer changes no verdict.
#define LOOK_US 20000
#define STUCK_LOOKS 50

// In one second of the bench. A serial port at 2 Mbaud carries less.
#define MOST_BYTES (256 << 10)
#define SECOND 1000000000

// Where the program is loaded, without its shared libraries.
static uintptr_t bias, start, end;
static void (*stuck)(void), (*called_zero)(void);

#ifdef __ELF__
static int note_program(struct dl_phdr_info *program, size_t size, void *data) {
    (void)size, (void)data;
    bias = program->dlpi_addr;
    for (int i = 0; i < program->dlpi_phnum; i++) {
        if (program->dlpi_phdr[i].p_type != PT_LOAD) continue;
        uintptr_t address = bias + program->dlpi_phdr[i].p_vaddr;
        if (!start) start = address;
        end = address + program->dlpi_phdr[i].p_memsz;
    }
    return 1;
}

static int unprotect_program(struct dl_phdr_info *program, size_t size, void *data) {
    (void)size, (void)data;
    for (int i = 0; i < program->dlpi_phnum; i++) {
        const ElfW(Phdr) *part = &program->dlpi_phdr[i];
        if (part->p_type != PT_LOAD || part->p_flags & PF_W) continue;
        uintptr_t address = bias + part->p_vaddr, offset = address % (uintptr_t)getpagesize();
        int rights = PROT_READ | PROT_WRITE | (part->p_flags & PF_X ? PROT_EXEC : 0);
        mprotect((void *)(address - offset), part->p_memsz + offset, rights);
    }
    return 1;
}
#endif

uint64_t hil_guard_in_file(uintptr_t address) { return address - bias; }

uintptr_t hil_guard_in_memory(uint64_t address) { return (uintptr_t)address + bias; }

struct calls {
    uint64_t *addresses;
    size_t count;
};

static _Unwind_Reason_Code note_call(struct _Unwind_Context *context, void *data) {
    struct calls *calls = data;
    int was_interrupted = 0;
    uintptr_t address = _Unwind_GetIPInfo(context, &was_interrupted);
    // A return address may belong to the next line.
    if (!was_interrupted) address--;
    if (start <= address && address < end) calls->addresses[calls->count++] = hil_guard_in_file(address);
    return calls->count < HIL_MOST_CALLS ? _URC_NO_REASON : _URC_END_OF_STACK;
}

size_t hil_guard_locate(uint64_t *addresses) {
    struct calls calls = {addresses, 0};
    _Unwind_Backtrace(note_call, &calls);
    return calls.count;
}

static void look(int signal) {
    static uint64_t seen;
    static int looks;
    (void)signal;
    hil_bench_note_work();
    looks = hil_bench->now == seen ? looks + 1 : 0;
    seen = hil_bench->now;
    if (looks < STUCK_LOOKS) return;
    stuck();
    hil_bench_crash(HIL_FAULT, "looped for 1 s of CPU time without touching a pin or the clock");
}

void hil_guard_print(unsigned port, const void *bytes, size_t count) {
    static uint64_t since, printed;
    if (hil_bench->now - since >= SECOND) {
        since = hil_bench->now;
        printed = 0;
    }
    printed += count;
    if (printed > MOST_BYTES) hil_bench_crash(HIL_FAULT, "flooded the log with over 256 KiB in a second");
    hil_bench_print((uint8_t)port, bytes, count);
}

#ifdef __GLIBC__
static ssize_t print(void *cookie, const char *bytes, size_t count) {
    (void)cookie;
    hil_guard_print(0, bytes, count);
    return (ssize_t)count;
}

static FILE *open_log(void) { return fopencookie(NULL, "w", (cookie_io_functions_t){.write = print}); }
#else
static int print(void *cookie, const char *bytes, int count) {
    (void)cookie;
    hil_guard_print(0, bytes, (size_t)count);
    return count;
}

static FILE *open_log(void) { return fwopen(NULL, print); }
#endif

void hil_guard_open(void) {
#ifdef __ELF__
    dl_iterate_phdr(note_program, NULL);
#endif
}

static bool is_at_zero(const ucontext_t *context) {
#if defined(__linux__) && defined(__x86_64__)
    return context->uc_mcontext.gregs[REG_RIP] == 0;
#elif defined(__linux__) && defined(__aarch64__)
    return context->uc_mcontext.pc == 0;
#else
    (void)context;
    return false;
#endif
}

static void bad_address(int signal, siginfo_t *details, void *context) {
    (void)details;
    if (is_at_zero(context)) called_zero();
    hil_bench_signalled(signal);
}

void hil_guard_relax(void (*at_zero)(void)) {
#ifdef __ELF__
    dl_iterate_phdr(unprotect_program, NULL);
#endif
    called_zero = at_zero;
    struct sigaction action = {.sa_sigaction = bad_address, .sa_flags = SA_ONSTACK | SA_SIGINFO};
    sigfillset(&action.sa_mask);
    sigaction(SIGSEGV, &action, NULL);
}

void hil_guard_start(void (*when_stuck)(void)) {
    // The program's own stack may be what has run out.
    static char stack[1 << 17];
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    struct sigaction action = {.sa_handler = hil_bench_signalled, .sa_flags = SA_ONSTACK | SA_RESTART};
    sigfillset(&action.sa_mask);
    const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, SIGXCPU};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) sigaction(signals[i], &action, NULL);

    stuck = when_stuck;
    action.sa_handler = look;
    sigaction(SIGPROF, &action, NULL);
    setitimer(ITIMER_PROF, &(struct itimerval){{0, LOOK_US}, {0, LOOK_US}}, NULL);

    stdout = stderr = open_log();
    setvbuf(stdout, NULL, _IONBF, 0);
}
