// The bench, as an engine sees it. This library speaks the protocol of bench/engine/protocol.rs, and keeps
// all that is outside the microcontroller: the time, the wires, the LED chip and the other parts.
//
// Each life of the firmware, from one reset to the next, is a process of its own. A supervisor forks
// them, and the bench is in memory that they share, so a crash loses nothing.
//
// Times are nanoseconds since the bench started. A pin is a number under 255.
#ifndef HIL_BENCH_H
#define HIL_BENCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HIL_MEMORY_BYTES (1 << 16)
#define HIL_MOST_CALLS 32
#define HIL_CODE_NUMBERS (1 << 20)

enum hil_drive { HIL_DRIVE_LOW, HIL_DRIVE_HIGH, HIL_DRIVE_OPEN, HIL_DRIVE_PULL_UP };

// Why a life began. The first four are the firmware's own doing.
enum hil_cause {
    HIL_BY_WATCHDOG,
    HIL_THROUGH_WATCHDOG,
    HIL_BY_REQUEST,
    HIL_BY_UNKNOWN,
    HIL_BY_RESET_PIN,
    HIL_BY_POWER,
};

enum hil_ending { HIL_FAULT, HIL_EXITED, HIL_RETURNED };

enum hil_halt { HIL_NO_HALT, HIL_AT_BREAKPOINT, HIL_AFTER_STEP, HIL_BY_WATCHPOINT };

// A watchpoint, or a breakpoint if it has no bytes.
struct hil_point {
    uint32_t address, bytes;
};

struct hil_engine {
    uint32_t supply_microvolts;
    // Takes a part of the program from `hil`, before the first life. It may be null.
    void (*load)(uint32_t address, const uint8_t *bytes, size_t count);
    // Fills in up to HIL_MOST_CALLS addresses, innermost first, as the program's ELF file has them,
    // and returns how many. It may be null. It is called from within the functions below.
    size_t (*locate)(uint64_t *addresses);
    // Called last in a life that ends by a reset, a restart or a power cut. It may be null.
    void (*leave)(void);
    // Takes an address of the ELF file that hil_bench_executed must hear of, before the first life. They
    // come in rising order. It may be null.
    void (*cover)(uint64_t address);
    // For gdb, and null without it. They may be called between two lives. `get` returns how many bytes are there.
    size_t (*get)(uint32_t address, uint8_t *bytes, size_t count);
    bool (*edit)(uint32_t address, const uint8_t *bytes, size_t count);
    void (*halt_at)(const struct hil_point *points, size_t count, bool steps);
};

// Engines only read this.
struct hil_bench {
    uint64_t now;
    // Before this time no input changes but a voltage, unless the firmware moves a pin.
    uint64_t due;
    // When this life began, why, and what its timer started at.
    uint64_t born;
    enum hil_cause cause;
    uint64_t uptime;
    // It grows whenever a level, a voltage or a serial port's input may have changed.
    uint32_t changes;
    bool follows_code;
    // Whether hil_bench_executed is wanted, and whether `halt_at` has named anything.
    bool covers, halts;
    // Non-volatile, and 0xFF where the image has nothing for it. A store that is under way shows as done.
    uint8_t memory[HIL_MEMORY_BYTES];
};

extern const struct hil_bench *hil_bench;

// Zeroed memory that outlasts a life. Ask for it before hil_bench_start.
void *hil_bench_keep(size_t bytes);

// Returns once for each life, in a fresh copy of the process as it was at the call. It takes over
// standard input and output: the first is then empty, and the second goes to standard error, which
// `hil` shows only if the engine fails.
//
// A life that dies or exits is reported as a crash. One that leaves the time alone for 5 s gets
// SIGXCPU. To add the place, call hil_bench_crash or hil_bench_signalled from a handler.
void hil_bench_start(const struct hil_engine *engine);

// Starts those 5 s anew, for an engine that bounds its firmware's CPU time by itself. It is safe in a signal handler.
void hil_bench_note_work(void);

// Moves the time towards `to`, and returns sooner wherever an input may have changed. It does not
// return from a reset or a power cut.
void hil_bench_step(uint64_t to);
// Steps all the way.
void hil_bench_advance(uint64_t to);

// Pins that are set at one time change together. Every pin is open when a life begins.
void hil_bench_drive(uint8_t pin, enum hil_drive drive);
// The pin pulses until it is next driven.
void hil_bench_pulse(uint8_t pin, uint64_t period, uint64_t high);
// A pin that floats is low.
bool hil_bench_level(uint8_t pin);
uint32_t hil_bench_microvolts(uint8_t pin);

// Serial ports are numbered from 0 to 3.
void hil_bench_print(uint8_t port, const void *bytes, size_t count);
// The next byte that was sent to this port or to none in particular, or -1. The engine sets the pace.
int hil_bench_receive(uint8_t port);

// A start condition and an address. Returns whether a device acknowledges it.
bool hil_bench_i2c_start(uint8_t address);
void hil_bench_i2c_write(uint8_t byte);
uint8_t hil_bench_i2c_read(void);

// Begins to write the non-volatile memory, or to erase it if `bytes` is null. A power cut within
// `lasts` leaves those bytes partly changed. The store before it counts as done.
void hil_bench_store(uint32_t offset, const void *bytes, uint32_t count, uint64_t lasts);

// Tells of a way through the code, if it is new. Call it only while `follows_code` is set.
void hil_bench_code(uint32_t number);

// Tells of an instruction that begins, by its address in the ELF file. Once is enough. It is safe in a signal handler.
void hil_bench_executed(uint64_t address);
// Returns when gdb lets the firmware go on. No time passes, and no stimulus comes. `address` is a watchpoint's.
void hil_bench_halt(enum hil_halt reason, uint32_t address);

// The firmware has gone back to its start without a reset, so its life goes on.
void hil_bench_start_over(void);
// The firmware restarts by itself.
__attribute__((noreturn)) void hil_bench_restart(enum hil_cause cause);
// It runs no further until a reset, and its pins stay as they are. `what` follows "the firmware", as
// "jumped to where there is no code" does. Both are safe in a signal handler.
__attribute__((noreturn)) void hil_bench_crash(enum hil_ending ending, const char *what);
__attribute__((noreturn)) void hil_bench_signalled(int signal);

#ifdef __cplusplus
}
#endif
#endif
