// The engine for the ATmega328P, the ATmega2560 and the ATtiny85.
//
// simavr is the core: it runs the instructions and counts their cycles. The peripherals are in these
// files, from the datasheets, since those of simavr 1.6 give wrong results for ordinary sketches. It
// has no phase-correct PWM, no busy EEPROM and no SPI pins, and its timers run on in deep sleep.
//
// Registers go by their addresses in data space.
#ifndef HIL_AVR_H
#define HIL_AVR_H

#include <simavr/sim_avr.h>

#include "../common/bench.h"

#define NEVER UINT64_MAX
#define NO_PIN 255
#define SUPPLY_MICROVOLTS 5000000

// As in src/config/avr.rs.
#define PIN(port, bit) (((port) - 'A') * 8 + (bit))
#define BIT(value, bit) ((value) >> (bit) & 1)
#define REG(address) (avr->data[address])

#define MCUSR 0x54
#define MCUCR 0x55
// A set bit stops the clock of a peripheral. The ATmega2560 has more such bits in the next register.
#define PRR MEGA_OR_TINY(0x64, 0x40)

enum model { ATMEGA328P, ATMEGA2560, ATTINY85 };
extern enum model model;
extern avr_t *avr;
// The flash. simavr may be running on a copy.
extern uint8_t *program;

// As the program writes them. Each but the first stops the I/O clock. It is `IDLE_OR_AWAKE` while the core runs.
enum sleep { IDLE_OR_AWAKE, SLEEP_FOR_ADC, POWER_DOWN, POWER_SAVE, STANDBY = 6, EXTENDED_STANDBY };
extern enum sleep sleep_mode;

// One of three values, for the chip that runs.
#define BY_CHIP(m328p, m2560, t85) (model == ATMEGA328P ? (m328p) : model == ATMEGA2560 ? (m2560) : (t85))
#define MEGA_OR_TINY(mega, tiny) (model == ATTINY85 ? (tiny) : (mega))

// clock.c: the cycles, the bench's time, and the registers' hooks.

// Something that a peripheral will do. `ring` is called with `moment` and the bench at its cycle.
struct alarm {
    uint64_t cycle;
    void (*ring)(void *unit);
    void *unit;
    // The lightest sleep that stops its clock, if any does, and the cycles that it then has left.
    enum sleep stops_in;
    uint64_t left;
};

// The cycle at which the present access or alarm takes place.
extern uint64_t moment;
extern uint64_t next_alarm;
extern double clock_hz;

void clock_start(double oscillator_hz);
// Rings the alarms up to this cycle, and brings the bench there.
void clock_reach(uint64_t cycle);
// The first cycle at which the bench may have news.
uint64_t clock_due(void);
// Stops the alarms that `sleep_mode` stops, or lets them go on.
void clock_sleep(void);
void alarm_add(struct alarm *alarm, void (*ring)(void *unit), void *unit);
void alarm_set(struct alarm *alarm, uint64_t cycle);
uint64_t cycles_in(double seconds);

// A hook for writes must store the value itself.
void on_write(uint16_t address, void (*hook)(void *unit, uint16_t address, uint8_t value), void *unit);
void on_read(uint16_t address, uint8_t (*hook)(void *unit, uint16_t address), void *unit);
// The ones that a write means. SBI and CBI touch one bit, where simavr writes back all eight.
uint8_t ones_written(uint8_t value);

// interrupts.c

// One whose `flag` is 0 has only `interrupt_hold`.
struct interrupt {
    uint8_t vector;
    uint16_t flag, enable;
    uint8_t flag_bit, enable_bit;
    // Its handler's start does not clear it.
    bool is_sticky;
};

extern bool interrupts_may_have_changed;

void interrupt_add(struct interrupt interrupt);
void interrupt_set(uint8_t vector, bool is_raised);
// It asks for the interrupt while this holds, whatever its flag says.
void interrupt_hold(uint8_t vector, bool holds);
// The most urgent that is raised and enabled, or 0.
uint8_t interrupt_pending(void);
void interrupt_enter(uint8_t vector);

// pins.c

enum override { BY_PORT, AS_LOW, AS_HIGH, AS_INPUT, AS_OUTPUT_HIGH };

void pins_start(void);
// What a peripheral does to a pin. It is a user below 8, and a later one wins.
void pin_override(uint8_t pin, unsigned user, enum override override);
bool pins_are_overridden(void);
// What the pin's digital input reads.
bool pin_level(uint8_t pin);
// Looks for the changes that raise interrupts.
void pins_sense(void);

// The other peripherals.

void timers_start(void);
void timers_sense(void);
void timers_sleep(void);
void adc_start(void);
void adc_flag_rises(uint8_t vector);
void adc_sleep(void);
void uarts_start(void);
void uarts_listen(void);
void spi_start(void);
void twi_start(void);
void eeprom_start(void);
void watchdog_start(bool has_boot_loader);
void watchdog_feed(void);
void watchdog_entered(uint8_t vector);
bool watchdog_is_on(void);

// These have clocks of their own. The core's has just become `ratio` times as fast.
void timers_rescale(double ratio);
void eeprom_rescale(double ratio);
void watchdog_rescale(double ratio);

// coverage.c

void coverage_start(void);
// Comes before an instruction that runs by itself, while `covers` is set.
void coverage_note(void);
// Runs for up to so many cycles. Returns whether it has stopped before an instruction that must run by itself.
bool coverage_run_known_code(uint64_t cycles);

// debugger.c

// Before the first life, and at the start of each.
void debugger_open(void);
void debugger_start(void);
// As in struct hil_engine.
size_t debugger_get(uint32_t address, uint8_t *bytes, size_t count);
bool debugger_edit(uint32_t address, const uint8_t *bytes, size_t count);
void debugger_halt_at(const struct hil_point *points, size_t count, bool steps);
// These come before each instruction and each interrupt, while `halts` is set.
void debugger_look(void);
void debugger_note_interrupt(void);
// Saves what gdb would otherwise lose if this life ended now.
void debugger_keep_core(uint32_t pc);

// crashes.c

extern uint32_t code_end;

// Takes an argument that names a place in the program, if it is one.
bool crashes_take(const char *argument);
void crashes_start(void);
void crashes_look(void);
void crashes_check_vector(uint8_t vector);
size_t locate(uint64_t *addresses);
__attribute__((noreturn)) void refuse(const char *feature);

static inline uint16_t opcode_at(uint32_t address) {
    return address < avr->flashend ? (uint16_t)(program[address] | program[address + 1] << 8) : 0xFFFF;
}

#endif
