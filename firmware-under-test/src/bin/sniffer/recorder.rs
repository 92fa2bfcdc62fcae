//! Timestamps every change of up to four pins, with a PIO state machine for each.
#![expect(unsafe_code, reason = "register access")]

use firmware_under_test::{
    board::{CLOCK_HZ, enable_input},
    protocol::{BATCH, LINES, Reply},
};
use heapless::Vec;
use rp2040_hal::{Timer, pac};

use crate::ring::Ring;

/// The program samples on every second cycle.
pub const TICK_PS: u32 = (2_000_000_000_000 / CLOCK_HZ as u64) as u32;

/// GP0 and GP1 are the UART.
const WATCHABLE: core::ops::RangeInclusive<u8> = 2..=29;

struct Line {
    ring: Ring,
    /// The last word read, plus one for the tick that its push took in place of a count.
    counter: u32,
}

/// The PIO block and the DMA channels, and how far the host has read them.
pub struct Recorder {
    pio: pac::PIO0,
    dma: pac::DMA,
    resets: pac::RESETS,
    timer: Timer,
    lines: [Option<Line>; LINES],
    started_us: Option<u64>,
    stopped_us: Option<u64>,
    lost: Option<u8>,
}

impl Recorder {
    pub fn new(pio: pac::PIO0, dma: pac::DMA, resets: pac::RESETS, timer: Timer) -> Self {
        Self {
            pio,
            dma,
            resets,
            timer,
            lines: Default::default(),
            started_us: None,
            stopped_us: None,
            lost: None,
        }
    }

    /// PIO reads a pad whatever its function. The weak pull-down makes a loose wire read low.
    pub fn start(&mut self, pins: [Option<u8>; LINES], preset: u32) -> Reply {
        if !pins.iter().flatten().all(|pin| WATCHABLE.contains(pin)) {
            return Reply::Refused;
        }
        self.reset_blocks();

        // Every path alternates a sample with either a count or a push, so no sample is skipped.
        // A push stands in for one count, which `read` adds back. `jmp x--` falls through as the
        // counter wraps, and the lines marked "wrap" keep the rhythm there.
        let program = pio::pio_asm!(
            ".wrap_target",
            "low:",
            "    jmp pin rose",
            "    jmp x-- low",
            "    jmp pin rose  ; wrap",
            "    jmp x-- low   ; wrap",
            "count:",
            "    jmp x-- high",
            "    jmp pin count ; wrap",
            "    in x, 32      ; wrap",
            "    jmp pin rose  ; wrap",
            "    jmp x-- low   ; wrap",
            "rose:",
            "    in x, 32",
            "high:",
            "    jmp pin count",
            "    in x, 32",
            ".wrap",
        )
        .program;
        let prologue = pio::pio_asm!("pull", "mov x, osr", "jmp 0").program.code;
        for (address, &instruction) in program.code.iter().enumerate() {
            let slot = self.pio.instr_mem(address);
            // SAFETY: the assembler made the instruction, and the program touches no pin.
            slot.write(|w| unsafe { w.bits(instruction.into()) });
        }

        let mut enabled = 0;
        for (line, pin) in pins.into_iter().enumerate() {
            self.lines[line] = pin.map(|pin| {
                enable_input(pin, true);
                let machine = self.pio.sm(line);
                // SAFETY: the pin and the addresses are in range, and the machine is stopped.
                unsafe {
                    machine.sm_execctrl().write(|w| {
                        w.jmp_pin().bits(pin).wrap_top().bits(program.wrap.source);
                        w.wrap_bottom().bits(program.wrap.target)
                    });
                    self.pio.txf(line).write(|w| w.bits(preset));
                    for &instruction in &prologue {
                        machine.sm_instr().write(|w| w.bits(instruction.into()));
                    }
                }
                machine
                    .sm_shiftctrl()
                    .write(|w| w.autopush().set_bit().fjoin_rx().set_bit());
                enabled |= 1 << line;
                Line {
                    ring: Ring::start(&self.dma, &self.pio, line, preset),
                    counter: preset,
                }
            });
        }
        (self.stopped_us, self.lost) = (None, None);
        self.started_us = Some(self.now_us());
        self.enable(enabled);
        Reply::Done
    }

    pub fn stop(&mut self) -> Reply {
        if self.started_us.is_none() {
            return Reply::Refused;
        }
        self.enable(0);
        self.stopped_us = self.stopped_us.or(Some(self.now_us()));
        Reply::Done
    }

    pub fn read(&mut self) -> Reply {
        let Some(started_us) = self.started_us else {
            return Reply::Refused;
        };
        let elapsed_us = self.stopped_us.unwrap_or(self.now_us()) - started_us;
        let mut gaps: [Vec<u32, BATCH>; LINES] = Default::default();
        for (index, (line, gaps)) in self.lines.iter_mut().zip(&mut gaps).enumerate() {
            let Some(Line { ring, counter }) = line else {
                continue;
            };
            let whole = ring.drain(&self.dma, BATCH, |word| {
                _ = gaps.push(counter.wrapping_sub(word));
                *counter = word.wrapping_add(1);
            });
            // A machine that waited on a full FIFO stopped counting meanwhile.
            let stalled = self.pio.fdebug().read().rxstall().bits() & (1 << index) != 0;
            if !whole || stalled {
                self.lost.get_or_insert(index as u8);
            }
        }
        match self.lost {
            Some(line) => Reply::Lost { line },
            None => Reply::Changes { elapsed_us, gaps },
        }
    }

    /// One write starts or stops all the machines on the same cycle.
    fn enable(&self, machines: u8) {
        // SAFETY: any set of the four machines is valid.
        unsafe { self.pio.ctrl().write(|w| w.sm_enable().bits(machines)) };
    }

    /// A reset is the one clean way to stop chained channels: aborting one can start the next.
    /// The machines stop first, so that no transfer is on the bus.
    fn reset_blocks(&mut self) {
        if self.started_us.is_some() {
            self.enable(0);
        }
        for held in [true, false] {
            let reset = self.resets.reset();
            reset.modify(|_, w| w.pio0().bit(held).dma().bit(held));
        }
        let done = self.resets.reset_done();
        while done.read().pio0().bit_is_clear() || done.read().dma().bit_is_clear() {}
    }

    fn now_us(&self) -> u64 {
        self.timer.get_counter().ticks()
    }
}
