//! A core's interrupt controller and system control block. Sets of exceptions have a bit for each.

use super::mpu::{MPU_RASR, MPU_TYPE, Mpu};

// From 0xE000E000.
registers! {
    0x100: NVIC_ISER;
    0x180: NVIC_ICER;
    0x200: NVIC_ISPR;
    0x280: NVIC_ICPR;
    0x400: NVIC_IPR0;
    0x41C: NVIC_IPR7;
    0xD00: CPUID ICSR VTOR AIRCR SCR CCR;
    0xD1C: SHPR2 SHPR3 SHCSR;
}

pub const NMI: u32 = 2;
pub const HARD_FAULT: u32 = 3;
pub const SV_CALL: u32 = 11;
const PEND_SV: u32 = 14;
pub const SYSTICK: u32 = 15;
const FIRST_IRQ: u32 = 16;

/// In SCR.
const SLEEP_ON_EXIT: u32 = 1 << 1;
const SLEEP_DEEP: u32 = 1 << 2;
const EVENT_ON_PENDING: u32 = 1 << 4;

/// Less urgent than any exception.
const THREAD: i16 = 256;

pub struct Nvic {
    pub vector_table: u32,
    /// The register that `WFE` looks at.
    pub event: bool,
    pub wants_reset: bool,
    pub(super) mpu: Mpu,
    enabled: u64,
    pending: u64,
    active: u64,
    lines: u64,
    priorities: [u8; 48],
    sleep_control: u32,
}

impl Default for Nvic {
    fn default() -> Self {
        Self {
            vector_table: 0,
            event: false,
            wants_reset: false,
            mpu: Mpu::default(),
            enabled: (1 << FIRST_IRQ) - 1,
            pending: 0,
            active: 0,
            lines: 0,
            priorities: [0; 48],
            sleep_control: 0,
        }
    }
}

impl Nvic {
    /// How many handlers the core is in.
    pub fn depth(&self) -> u32 {
        self.active.count_ones()
    }

    /// A line that is high is pending unless its handler is running, and one that rises always is.
    #[inline]
    pub fn set_lines(&mut self, irqs: u32, nmi: bool) {
        let lines = u64::from(irqs) << FIRST_IRQ | u64::from(nmi) << NMI;
        let held = std::mem::replace(&mut self.lines, lines) & self.active;
        self.pend(lines & !held);
    }

    #[inline]
    pub fn pend(&mut self, exceptions: u64) {
        self.event |= exceptions & !self.pending != 0 && self.sleep_control & EVENT_ON_PENDING != 0;
        self.pending |= exceptions;
    }

    #[inline]
    pub fn has_pending(&self) -> bool {
        self.pending & self.enabled != 0
    }

    /// Whether no interrupt line can wake its core.
    #[inline]
    pub fn is_unused(&self) -> bool {
        self.enabled >> FIRST_IRQ == 0
    }

    /// The exception that the core takes next, if one is urgent enough.
    #[inline]
    pub fn to_take(&self, primask: bool) -> Option<u32> {
        self.has_pending().then_some(())?;
        let first = self.most_urgent(self.pending & self.enabled);
        first.filter(|&number| self.would_take(number, primask))
    }

    pub fn would_take(&self, number: u32, primask: bool) -> bool {
        let running = self.most_urgent(self.active);
        let running = running.map_or(THREAD, |number| self.priority(number));
        self.priority(number) < running.min(if primask { 0 } else { THREAD })
    }

    #[inline]
    fn most_urgent(&self, mut exceptions: u64) -> Option<u32> {
        let numbers = std::iter::from_fn(|| {
            let lowest = (exceptions != 0).then(|| exceptions.trailing_zeros());
            exceptions &= exceptions.wrapping_sub(1);
            lowest
        });
        numbers.min_by_key(|&number| self.priority(number))
    }

    fn priority(&self, number: u32) -> i16 {
        match number {
            NMI => -2,
            HARD_FAULT => -1,
            _ => self.priorities[number as usize].into(),
        }
    }

    pub fn activate(&mut self, number: u32) {
        self.pending &= !(1 << number);
        self.active |= 1 << number;
        self.event = true;
    }

    pub fn deactivate(&mut self, number: u32) {
        self.active &= !(1 << number);
        self.pend(self.lines & 1 << number);
        self.event = true;
    }

    pub fn sleeps_on_exit(&self) -> bool {
        self.sleep_control & SLEEP_ON_EXIT != 0
    }

    pub fn sleeps_deeply(&self) -> bool {
        self.sleep_control & SLEEP_DEEP != 0
    }

    /// Where a priority register's four bytes are kept.
    fn priorities_at(&mut self, offset: u32) -> Option<&mut [u8; 4]> {
        let first = match offset {
            NVIC_IPR0..=NVIC_IPR7 => offset - NVIC_IPR0 + FIRST_IRQ,
            SHPR2 | SHPR3 => offset - SHPR2 + 8,
            _ => return None,
        };
        self.priorities[first as usize..].first_chunk_mut()
    }

    pub fn read(&mut self, offset: u32) -> u32 {
        let is_pending = |number: u32| (self.pending >> number & 1) as u32;
        match offset {
            NVIC_ISER | NVIC_ICER => (self.enabled >> FIRST_IRQ) as u32,
            NVIC_ISPR | NVIC_ICPR => (self.pending >> FIRST_IRQ) as u32,
            CPUID => 0x410C_C601,
            ICSR => {
                let system = is_pending(NMI) << 31 | is_pending(PEND_SV) << 28;
                let next = self.most_urgent(self.pending & self.enabled).unwrap_or(0);
                let any_irq = u32::from(self.pending >> FIRST_IRQ != 0);
                let active = self.most_urgent(self.active).unwrap_or(0);
                system | is_pending(SYSTICK) << 26 | any_irq << 22 | next << 12 | active
            }
            VTOR => self.vector_table,
            AIRCR => 0xFA05_0000,
            SCR => self.sleep_control,
            CCR => 0x208,
            SHCSR => is_pending(SV_CALL) << 15,
            MPU_TYPE..=MPU_RASR => self.mpu.read(offset),
            // The debug registers read as with no debugger.
            _ => (self.priorities_at(offset)).map_or(0, |bytes| u32::from_le_bytes(*bytes)),
        }
    }

    pub fn write(&mut self, offset: u32, value: u32) {
        let irqs = u64::from(value) << FIRST_IRQ;
        let moved = |from: u32, to: u32| u64::from(value >> from & 1) << to;
        match offset {
            NVIC_ISER => self.enabled |= irqs,
            NVIC_ICER => self.enabled &= !irqs,
            NVIC_ISPR => self.pend(irqs),
            NVIC_ICPR => self.pending &= !irqs | self.lines & !self.active,
            ICSR => {
                self.pending &= !(moved(27, PEND_SV) | moved(25, SYSTICK));
                self.pend(moved(31, NMI) | moved(28, PEND_SV) | moved(26, SYSTICK));
            }
            VTOR => self.vector_table = value & !0xFF,
            AIRCR => self.wants_reset |= value & 0xFFFF_0004 == 0x05FA_0004,
            SCR => self.sleep_control = value & 0x16,
            SHCSR => self.pending = self.pending & !(1 << SV_CALL) | moved(15, SV_CALL),
            MPU_TYPE..=MPU_RASR => self.mpu.write(offset, value),
            _ => {
                if let Some(bytes) = self.priorities_at(offset) {
                    *bytes = (value & 0xC0C0_C0C0).to_le_bytes();
                }
            }
        }
    }
}
