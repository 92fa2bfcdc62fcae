//! A PIO block: its registers, and its four state machines in step. Times are cycles.

mod machine;
mod pace;

use super::block::{InterruptMask, Write, bit, bits, field};
use super::clock::NEVER;
use super::gpio::Outputs;
use machine::{Machine, RX_UNDERFLOWED, Shared, TX_OVERFLOWED};

registers! {
    0x000: CTRL FSTAT FDEBUG FLEVEL TXF0 TXF1 TXF2 TXF3 RXF0 RXF1 RXF2 RXF3;
    0x030: IRQ IRQ_FORCE INPUT_SYNC_BYPASS DBG_PADOUT DBG_PADOE DBG_CFGINFO INSTR_MEM0;
    0x0C8: SM0_CLKDIV SM0_EXECCTRL SM0_SHIFTCTRL SM0_ADDR SM0_INSTR SM0_PINCTRL;
    0x128: INTR IRQ0_INTE IRQ0_INTF IRQ0_INTS IRQ1_INTE IRQ1_INTF IRQ1_INTS;
}

#[derive(Clone)]
pub(super) struct Pio {
    machines: [Machine; 4],
    shared: Shared,
    masks: [InterruptMask; 2],
    sync_bypass: u32,
    input_pins: Option<u32>,
    /// The cycle in which the inputs last changed, and what they were as it began.
    earlier_inputs: (u64, u32),
    /// The soonest cycle at which a machine needs to run.
    pub due: u64,
}

/// The machine that has a register, and the same register of machine 0.
fn of_machine(offset: u32) -> (usize, u32) {
    let offset = offset - SM0_CLKDIV;
    (offset as usize / 24, SM0_CLKDIV + offset % 24)
}

impl Pio {
    pub fn new(inputs: u32) -> Self {
        Self {
            machines: std::array::from_fn(Machine::new),
            shared: Shared {
                inputs,
                ..Shared::default()
            },
            masks: Default::default(),
            sync_bypass: 0,
            input_pins: None,
            earlier_inputs: (NEVER, 0),
            due: NEVER,
        }
    }

    #[inline]
    pub fn outputs(&self) -> Outputs {
        self.shared.outputs
    }

    pub fn is_running(&self) -> bool {
        self.machines.iter().any(|machine| machine.pace.is_enabled)
    }

    pub fn jump_pins(&self) -> u32 {
        let running = self.machines.iter().filter(|own| own.pace.is_enabled);
        running.fold(0, |pins, machine| pins | machine.jump_pin())
    }

    /// The pins that its machines could read before the firmware next sets them up.
    pub fn input_pins(&mut self) -> u32 {
        let program = &self.shared.program;
        let read = self
            .machines
            .iter()
            .map(|machine| machine.input_pins(program));
        *self
            .input_pins
            .get_or_insert_with(|| read.fold(0, |all, pins| all | pins))
    }

    /// What a machine is set to do that is not modelled, and the field that says so.
    pub fn not_modelled(&self) -> Option<(&'static str, &'static str)> {
        self.machines
            .iter()
            .find_map(|machine| match field(machine.exec_control, 17, 2) {
                0 => None,
                1 => Some(("sticky outputs", "SM*_EXECCTRL.OUT_STICKY")),
                _ => Some(("an enable among the data", "SM*_EXECCTRL.INLINE_OUT_EN")),
            })
    }

    /// Whether a write only passes data or flags, and sets nothing up.
    #[inline]
    pub fn is_traffic(offset: u32) -> bool {
        matches!(offset, FDEBUG..=IRQ_FORCE)
    }

    /// Whether DMA may use a FIFO: 0 to 3 are those to the machines, and 4 to 7 those from them.
    #[inline]
    pub fn requests(&self, fifo: u32) -> bool {
        let machine = &self.machines[fifo as usize % 4];
        match fifo < 4 {
            true => !machine.tx_is_full(),
            false => !machine.rx.is_empty(),
        }
    }

    fn raised(&self) -> u32 {
        let fifos = self.machines.iter().map(|machine| {
            (u32::from(!machine.rx.is_empty()) | u32::from(!machine.tx_is_full()) << 4)
                << machine.index
        });
        fifos.sum::<u32>() | field(self.shared.flags, 0, 4) << 8
    }

    #[inline]
    pub fn interrupts(&self) -> u32 {
        match self.masks {
            [first, second] if !first.is_used() && !second.is_used() => 0,
            masks => {
                let raised = self.raised();
                bits(masks.map(|mask| mask.status(raised) != 0))
            }
        }
    }

    /// Runs the machines that are due. Returns whether its pins have changed.
    #[inline]
    pub fn run(&mut self, now: u64, may_rest: bool) -> bool {
        let (before, inputs) = (self.shared.outputs, self.shared.inputs);
        // A change shows from the next cycle on, to a busy machine as to one that it wakes.
        let is_too_soon = self.earlier_inputs.0 == now;
        if is_too_soon {
            self.shared.inputs = self.earlier_inputs.1;
        }
        for machine in &mut self.machines {
            if machine.pace.due <= now {
                machine.run(&mut self.shared, now, may_rest && !is_too_soon);
            }
        }
        self.shared.inputs = inputs;
        let after = self.shared.outputs;
        if self.shared.next_flags != self.shared.flags || after != before {
            self.wake_all(now);
            // A machine that catches up repeats a side-set which has since been overridden.
            (self.shared.flags, self.shared.outputs) = (self.shared.next_flags, after);
        }
        self.plan();
        after != before
    }

    #[inline]
    pub fn set_inputs(&mut self, inputs: u32, now: u64) {
        let changed = inputs ^ self.shared.inputs;
        if self.earlier_inputs.0 != now {
            self.earlier_inputs = (now, self.shared.inputs);
        }
        for machine in &mut self.machines {
            if machine.pace.watched & changed != 0 {
                machine.wake(&mut self.shared, now);
                self.due = self.due.min(machine.pace.due);
            }
        }
        self.shared.inputs = inputs;
    }

    fn wake_all(&mut self, now: u64) {
        for machine in &mut self.machines {
            machine.wake(&mut self.shared, now);
        }
    }

    #[inline]
    fn plan(&mut self) {
        self.due = (self.machines.iter()).fold(NEVER, |due, machine| due.min(machine.pace.due));
    }

    /// Whether a read may change something, or give another value though no machine has been due.
    pub fn is_unsteady(offset: u32) -> bool {
        match offset {
            SM0_CLKDIV..INTR => matches!(of_machine(offset).1, SM0_ADDR | SM0_INSTR),
            _ => matches!(offset, RXF0..=RXF3),
        }
    }

    pub fn read(&mut self, offset: u32, now: u64) -> Option<u32> {
        let each = |test: fn(&Machine) -> bool| bits(self.machines.iter().map(test));
        Some(match offset {
            CTRL => each(|own| own.pace.is_enabled),
            FSTAT => {
                let rx = each(Machine::rx_is_full) | each(|own| own.rx.is_empty()) << 8;
                rx | each(Machine::tx_is_full) << 16 | each(|own| own.tx.is_empty()) << 24
            }
            FDEBUG => self.shared.debug,
            FLEVEL => u32::from_le_bytes(
                (self.machines.each_ref()).map(|own| (own.rx.len() << 4 | own.tx.len()) as u8),
            ),
            RXF0..=RXF3 => {
                let machine = &mut self.machines[offset as usize / 4 % 4];
                if machine.is_stalled {
                    machine.wake(&mut self.shared, now);
                    self.due = self.due.min(machine.pace.due);
                }
                machine.rx.pop_front().unwrap_or_else(|| {
                    self.shared.debug |= 1 << (RX_UNDERFLOWED + machine.index);
                    0
                })
            }
            IRQ => self.shared.flags,
            INPUT_SYNC_BYPASS => self.sync_bypass,
            DBG_PADOUT => self.shared.outputs.levels,
            DBG_PADOE => self.shared.outputs.enabled,
            DBG_CFGINFO => 0x20_0404,
            TXF0..=TXF3 | IRQ_FORCE | INSTR_MEM0..SM0_CLKDIV => 0,
            SM0_CLKDIV..INTR => self.read_machine(offset, now),
            INTR => self.raised(),
            IRQ0_INTE..=IRQ1_INTS => {
                let offset = offset - IRQ0_INTE;
                self.masks[offset as usize / 12].read(offset % 12, self.raised())
            }
            _ => return None,
        })
    }

    fn read_machine(&mut self, offset: u32, now: u64) -> u32 {
        if Self::is_unsteady(offset) {
            self.wake_all(now);
            self.plan();
        }
        let (index, register) = of_machine(offset);
        let machine = &self.machines[index];
        match register {
            SM0_CLKDIV => machine.pace.divider,
            SM0_EXECCTRL => {
                machine.exec_control | u32::from(matches!(machine.inserted, Some((_, true)))) << 31
            }
            SM0_SHIFTCTRL => machine.shift_control,
            SM0_ADDR => machine.pc,
            SM0_INSTR => self.shared.program[machine.pc as usize].into(),
            _ => machine.pin_control,
        }
    }

    pub fn write(&mut self, offset: u32, write: Write, now: u64) -> Option<()> {
        self.wake_all(now);
        self.input_pins.take_if(|_| !Self::is_traffic(offset));
        let shared = &mut self.shared;
        match offset {
            CTRL => self.control(write, now),
            FDEBUG => shared.debug &= !write.bits,
            TXF0..=TXF3 => {
                let machine = &mut self.machines[offset as usize / 4 % 4];
                match machine.tx_is_full() {
                    true => shared.debug |= 1 << (TX_OVERFLOWED + machine.index),
                    false => machine.tx.push_back(write.bits),
                }
                if machine.pace.is_enabled && !machine.is_stalled {
                    machine.refill();
                }
            }
            IRQ => shared.next_flags &= !write.bits,
            IRQ_FORCE => shared.next_flags |= write.bits & 0xFF,
            INPUT_SYNC_BYPASS => write.to(&mut self.sync_bypass),
            INSTR_MEM0..SM0_CLKDIV => {
                shared.program[(offset - INSTR_MEM0) as usize / 4] = write.bits as u16
            }
            SM0_CLKDIV..INTR => self.write_machine(offset, write),
            IRQ0_INTE..=IRQ1_INTS => {
                let offset = offset - IRQ0_INTE;
                self.masks[offset as usize / 12].write(offset % 12, write);
            }
            _ if offset > IRQ1_INTS => return None,
            _ => {}
        }
        self.shared.flags = self.shared.next_flags;
        self.wake_all(now);
        self.plan();
        Some(())
    }

    fn control(&mut self, write: Write, now: u64) {
        let control = write.onto(bits(self.machines.iter().map(|own| own.pace.is_enabled)));
        for machine in &mut self.machines {
            machine.pace.is_enabled = bit(control, machine.index);
            if bit(control, 4 + machine.index) {
                machine.restart();
                machine.pace.end_delay(now);
            }
            if bit(control, 8 + machine.index) {
                machine.pace.restart_divider(now);
            }
        }
    }

    fn write_machine(&mut self, offset: u32, write: Write) {
        let (index, register) = of_machine(offset);
        let machine = &mut self.machines[index];
        match register {
            SM0_CLKDIV => write.to(&mut machine.pace.divider),
            SM0_EXECCTRL => machine.exec_control = write.onto(machine.exec_control) & !(1 << 31),
            SM0_SHIFTCTRL => {
                let control = write.onto(machine.shift_control);
                // Joining or parting the FIFOs empties them.
                if (control ^ std::mem::replace(&mut machine.shift_control, control)) >> 30 != 0 {
                    machine.tx.clear();
                    machine.rx.clear();
                }
            }
            SM0_INSTR => {
                machine.inserted = Some((write.bits as u16, true));
                machine.tick(&mut self.shared);
            }
            SM0_PINCTRL => write.to(&mut machine.pin_control),
            _ => {}
        }
    }
}
