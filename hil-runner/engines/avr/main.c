// hil-avr CHIP HERTZ [boot-loader] [NAME=ADDRESS]...
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "avr.h"

#include <simavr/avr_watchdog.h>
#include <simavr/sim_core.h>

// The core runs at most so many cycles between two looks at it.
#define LONGEST_RUN 4096
#define RJMP_TO_ITSELF 0xCFFF

#define SMCR 0x53
#define SPMCSR 0x57
#define XMCRA 0x74

enum model model;
avr_t *avr;
uint8_t *program;
enum sleep sleep_mode;

// Where the Arduino core counts time.
static unsigned millis_at, overflows_at;

static void load(uint32_t address, const uint8_t *bytes, size_t count) {
    if (address + count > avr->flashend + 1) return;
    memcpy(program + address, bytes, count);
    code_end = (uint32_t)(address + count);
}

static int run_instruction(avr_io_t *io, uint32_t instruction, void *unused) {
    (void)io;
    (void)unused;
    if (instruction != AVR_IOCTL_WATCHDOG_RESET) refuse("SPM");
    watchdog_feed();
    return 0;
}

// Takes simavr's peripherals away. It tells of WDR and SPM as it would tell them.
static void strip_core(void) {
    static avr_io_t instructions = {.kind = "instructions", .ioctl = run_instruction};
    memset(avr->io, 0, sizeof avr->io);
    avr->io_port = &instructions;
    // simavr makes a bad access after it has reported it, so all 64 KiB must be there.
    avr->data = hil_bench_keep(1 << 16);
}

static void write_memory_control(void *unit, uint16_t address, uint8_t value) {
    (void)unit;
    if (address == SPMCSR && value) refuse("SPM or a read of the fuses or the signature");
    if (address == XMCRA && BIT(value, 7)) refuse("external memory");
    REG(address) = value;
}

// RAM outlasts a reset, and powers up with anything in it.
static void reset_core(void) {
    // It gathers the causes of resets, until the program clears it or the power goes.
    uint8_t causes = hil_bench->cause == HIL_BY_POWER ? 0 : REG(MCUSR);
    if (hil_bench->cause == HIL_BY_POWER) {
        uint32_t random = 1623;
        for (unsigned address = 0; address <= avr->ramend; address++) {
            random = random * 1664525 + 1013904223;
            REG(address) = (uint8_t)(random >> 24);
        }
    }
    memset(avr->data + 32, 0, avr->ioend + 1u - 32);
    REG(MCUSR) = causes;
    _avr_sp_set(avr, avr->ramend);
}

static void set_uptime(void) {
    // Timer 0 overflows every 64 times 256 cycles.
    uint32_t millis = (uint32_t)(hil_bench->uptime / 1000000);
    uint32_t overflows = (uint32_t)(cycles_in((double)hil_bench->uptime / 1e9) >> 14);
    for (unsigned byte = 0; byte < 4; byte++) {
        REG((uint16_t)(millis_at + byte)) = (uint8_t)(millis >> 8 * byte);
        if (overflows_at) REG((uint16_t)(overflows_at + byte)) = (uint8_t)(overflows >> 8 * byte);
    }
    millis_at = 0;
}

static void look_around(void) {
    clock_reach(avr->cycle);
    pins_sense();
    timers_sense();
    uarts_listen();
}

static uint64_t cycles_to_run(uint64_t most) {
    uint64_t due = clock_due(), end = due < next_alarm ? due : next_alarm;
    return end <= avr->cycle ? 1 : end - avr->cycle < most ? end - avr->cycle : most;
}

static void set_sleep(enum sleep mode) {
    sleep_mode = mode;
    clock_sleep();
    timers_sleep();
}

static void sleep_until_woken(void) {
    uint8_t control = REG(MEGA_OR_TINY(SMCR, MCUCR));
    unsigned mode = MEGA_OR_TINY(control >> 1 & 7, control >> 3 & 3);
    avr->state = cpu_Running;
    if (!BIT(control, MEGA_OR_TINY(0, 5))) return;
    clock_reach(avr->cycle);
    set_sleep(mode);
    if (mode <= SLEEP_FOR_ADC) adc_sleep();
    for (look_around(); !interrupt_pending(); look_around()) avr->cycle += cycles_to_run(16 * LONGEST_RUN);
    set_sleep(IDLE_OR_AWAKE);
    avr->cycle += 2u + avr->address_size;
}

static inline void before_instruction(void) {
    if (hil_bench->halts) debugger_look();
    if (hil_bench->covers) coverage_note();
}

// Runs as far as simavr would in one call, but stops for each instruction that someone must see.
static void run_singly(uint64_t cycles) {
    uint64_t end = avr->cycle + cycles;
    do {
        bool only_covers = hil_bench->covers && !hil_bench->follows_code && !hil_bench->halts;
        if (only_covers && !coverage_run_known_code(end - avr->cycle)) return;
        before_instruction();
        uint32_t from = avr->pc;
        avr->run_cycle_count = 1;
        avr->pc = avr_run_one(avr);
        if (!hil_bench->follows_code) continue;
        // Returns and the ends of interrupts would make every pair of places look new.
        if (avr->pc != from + 2 && (opcode_at(from) & 0xFFEF) != 0x9508) hil_bench_code(from * 40503 + avr->pc / 2);
    } while (avr->cycle < end && avr->run_cycle_count && avr->state == cpu_Running && !avr->interrupt_state);
}

__attribute__((noreturn)) static void run(void) {
    for (;;) {
        look_around();
        // simavr stops here when interrupts come on. One more instruction runs before any is taken.
        bool has_just_enabled = avr->interrupt_state != 0;
        avr->interrupt_state = 0;
        // The core's `init` turns them on, once the start-up code has cleared its counts.
        if (has_just_enabled && millis_at) set_uptime();
        uint8_t vector = avr->sreg[S_I] ? interrupt_pending() : 0;
        if (vector && !has_just_enabled) {
            if (hil_bench->halts) debugger_note_interrupt();
            interrupt_enter(vector);
            continue;
        }
        uint64_t cycles = vector ? 1 : cycles_to_run(LONGEST_RUN);
        if (opcode_at(avr->pc) == RJMP_TO_ITSELF) {
            before_instruction();
            avr->cycle += cycles + cycles % 2;
        } else if (hil_bench->follows_code || hil_bench->covers || hil_bench->halts) {
            run_singly(cycles);
        } else {
            avr->run_cycle_count = cycles;
            avr->pc = avr_run_one(avr);
        }
        crashes_look();
        if (avr->state == cpu_Sleeping) {
            avr->interrupt_state = 0;
            sleep_until_woken();
        }
    }
}

int main(int count, char **arguments) {
    static const char *const names[] = {"atmega328p", "atmega2560", "attiny85"};
    while (count >= 3 && model < ATTINY85 && strcmp(arguments[1], names[model])) model++;
    double hertz = count >= 3 ? atof(arguments[2]) : 0;
    if (hertz < 1 || strcmp(arguments[1], names[model])) {
        fputs("hil starts this engine, with a chip and its clock\n", stderr);
        return 2;
    }
    bool has_boot_loader = false;
    for (int i = 3; i < count; i++) {
        has_boot_loader |= !strcmp(arguments[i], "boot-loader");
        if (crashes_take(arguments[i]) || sscanf(arguments[i], "timer0_millis=%u", &millis_at)) continue;
        sscanf(arguments[i], "timer0_overflow_count=%u", &overflows_at);
    }

    avr = avr_make_mcu_by_name(names[model]);
    if (!avr || avr_init(avr)) return 1;
    program = avr->flash;
    strip_core();
    debugger_open();
    hil_bench_start(&(struct hil_engine){
        .supply_microvolts = SUPPLY_MICROVOLTS,
        .load = load,
        .locate = locate,
        .get = debugger_get,
        .edit = debugger_edit,
        .halt_at = debugger_halt_at,
    });

    debugger_start();
    coverage_start();
    reset_core();
    clock_start(hertz);
    crashes_start();
    on_write(SPMCSR, write_memory_control, NULL);
    if (model == ATMEGA2560) on_write(XMCRA, write_memory_control, NULL);
    pins_start();
    timers_start();
    adc_start();
    eeprom_start();
    watchdog_start(has_boot_loader);
    uarts_start();
    spi_start();
    twi_start();
    run();
}
