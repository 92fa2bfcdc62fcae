//! The cores' own port: GPIO, the mailboxes between them, the spinlocks, the dividers and the
//! interpolators.

use std::collections::VecDeque;

use super::block::{bit, bits};
use super::gpio::Outputs;
use super::interpolator::{Interpolator, POP_FULL, POP_LANE0};

registers! {
    0x000: CPUID GPIO_IN GPIO_HI_IN;
    // Each of the next four is followed by its SET, CLR and XOR.
    0x010: GPIO_OUT;
    0x020: GPIO_OE;
    0x030: GPIO_HI_OUT;
    0x040: GPIO_HI_OE;
    0x050: FIFO_ST FIFO_WR FIFO_RD SPINLOCK_ST DIV_UDIVIDEND DIV_UDIVISOR DIV_SDIVIDEND DIV_SDIVISOR;
    0x070: DIV_QUOTIENT DIV_REMAINDER DIV_CSR;
    0x080: INTERP0;
    0x0C0: INTERP1;
    0x100: SPINLOCK0;
}

pub(super) const SPINLOCKS: std::ops::Range<u32> = SPINLOCK0..SPINLOCK0 + 4 * 32;

const MAILBOX_DEPTH: usize = 8;
const CYCLES_TO_DIVIDE: u64 = 8;

/// In FIFO_ST: a write to a full mailbox, and a read of an empty one.
const OVERFLOWED: u32 = 4;
const UNDERFLOWED: u32 = 8;

#[derive(Clone, Default)]
pub(super) struct Sio {
    pub outputs: Outputs,
    /// The words that wait for each core.
    pub mailboxes: [VecDeque<u32>; 2],
    errors: [u32; 2],
    spinlocks: u32,
    dividers: [Divider; 2],
    interpolators: [[Interpolator; 2]; 2],
    pub flash_outputs: Outputs,
    pub flash_inputs: u32,
    /// The cycle of the core that is making an access.
    pub cycle: u64,
}

#[derive(Clone, Copy, Default)]
struct Divider {
    operands: [u32; 2],
    /// The quotient and the remainder.
    results: [u32; 2],
    dirty: bool,
    /// The cycle in which it was given an operand, unless it has been given a result since.
    started: Option<u64>,
}

impl Divider {
    fn divide(&mut self, signed: bool) {
        let [dividend, divisor] = self.operands;
        let [p, q] = self.operands.map(|operand| operand as i32);
        self.results = match (signed, divisor) {
            (true, 0) if p < 0 => [1, dividend],
            (_, 0) => [u32::MAX, dividend],
            (true, _) => [p.wrapping_div(q) as u32, p.wrapping_rem(q) as u32],
            (false, _) => [dividend / divisor, dividend % divisor],
        };
    }
}

impl Sio {
    #[inline]
    pub fn interrupts(&self, core: usize) -> bool {
        !self.mailboxes[core].is_empty() || self.errors[core] != 0
    }

    #[inline]
    pub fn is_dividing(&self, core: usize) -> bool {
        let elapsed = |started| self.cycle.wrapping_sub(started);
        (self.dividers[core].started).is_some_and(|at| (1..CYCLES_TO_DIVIDE).contains(&elapsed(at)))
    }

    /// Whether a read changes something, or the next one may differ.
    #[inline]
    pub fn is_unsteady(&self, core: usize, offset: u32) -> bool {
        match offset {
            DIV_CSR => self.is_dividing(core),
            INTERP0..SPINLOCK0 => matches!(offset % 0x40, POP_LANE0..=POP_FULL),
            _ => false,
        }
    }

    /// The spinlocks, and whether a core's quotient is waiting to be read.
    pub fn claims(&self, core: usize) -> (u32, bool) {
        (self.spinlocks, self.dividers[core].dirty)
    }

    #[inline]
    pub fn read(&mut self, core: usize, offset: u32, inputs: u32) -> Option<u32> {
        let is_ready = offset == DIV_CSR && !self.is_dividing(core);
        let divider = &mut self.dividers[core];
        Some(match offset {
            CPUID => core as u32,
            GPIO_IN => inputs,
            GPIO_HI_IN => self.flash_inputs,
            GPIO_OUT => self.outputs.levels,
            GPIO_OE => self.outputs.enabled,
            GPIO_HI_OUT => self.flash_outputs.levels,
            GPIO_HI_OE => self.flash_outputs.enabled,
            _ if offset == FIFO_WR || (GPIO_OUT..FIFO_ST).contains(&offset) => 0,
            FIFO_ST => {
                let has_room = self.mailboxes[1 - core].len() < MAILBOX_DEPTH;
                bits([!self.mailboxes[core].is_empty(), has_room]) | self.errors[core]
            }
            FIFO_RD => self.mailboxes[core].pop_front().unwrap_or_else(|| {
                self.errors[core] |= UNDERFLOWED;
                0
            }),
            SPINLOCK_ST => self.spinlocks,
            DIV_UDIVIDEND..=DIV_SDIVISOR => divider.operands[offset as usize / 4 % 2],
            DIV_QUOTIENT => {
                divider.dirty = false;
                divider.results[0]
            }
            DIV_REMAINDER => divider.results[1],
            DIV_CSR => bits([is_ready, divider.dirty]),
            INTERP0..SPINLOCK0 => {
                self.interpolators[core][usize::from(offset >= INTERP1)].read(offset % 0x40)
            }
            _ if SPINLOCKS.contains(&offset) => {
                let lock = 1 << (offset / 4 % 32);
                let claimed = lock & !self.spinlocks;
                self.spinlocks |= lock;
                claimed
            }
            _ => return None,
        })
    }

    #[inline]
    pub fn write(&mut self, core: usize, offset: u32, value: u32) -> Option<()> {
        let divider = &mut self.dividers[core];
        match offset {
            GPIO_OUT..FIFO_ST => {
                let register = match offset & !15 {
                    GPIO_OUT => &mut self.outputs.levels,
                    GPIO_OE => &mut self.outputs.enabled,
                    GPIO_HI_OUT => &mut self.flash_outputs.levels,
                    _ => &mut self.flash_outputs.enabled,
                };
                let changed = [
                    value,
                    *register | value,
                    *register & !value,
                    *register ^ value,
                ];
                *register = changed[offset as usize / 4 % 4]
                    & if offset < GPIO_HI_OUT {
                        0x3FFF_FFFF
                    } else {
                        0x3F
                    };
            }
            FIFO_ST => self.errors[core] = 0,
            FIFO_WR if self.mailboxes[1 - core].len() == MAILBOX_DEPTH => {
                self.errors[core] |= OVERFLOWED;
            }
            FIFO_WR => self.mailboxes[1 - core].push_back(value),
            DIV_UDIVIDEND..=DIV_SDIVISOR => {
                (divider.operands[offset as usize / 4 % 2], divider.dirty) = (value, true);
                divider.divide(bit(offset, 3));
                divider.started = Some(self.cycle);
            }
            DIV_QUOTIENT | DIV_REMAINDER => {
                (divider.results[offset as usize / 4 % 2], divider.dirty) = (value, true);
                divider.started = None;
            }
            INTERP0..SPINLOCK0 => {
                let is_first = offset < INTERP1;
                self.interpolators[core][usize::from(!is_first)].write(
                    offset % 0x40,
                    value,
                    is_first,
                );
            }
            _ if SPINLOCKS.contains(&offset) => self.spinlocks &= !(1 << (offset / 4 % 32)),
            ..GPIO_OUT | FIFO_RD | SPINLOCK_ST | DIV_CSR => {}
            _ => return None,
        }
        Some(())
    }
}
