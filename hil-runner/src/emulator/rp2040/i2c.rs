//! An I2C controller as a master, byte by byte. Nobody calls it as a slave.
//!
//! A STOP shows together with the byte or the refusal that comes before it.

use std::collections::VecDeque;

use super::block::{Block, Now, Plain, Write, bit, bits, field};
use super::clock::NEVER;
use crate::wires::i2c::I2cDevices;

registers! {
    0x00: IC_CON IC_TAR IC_SAR;
    0x10: IC_DATA_CMD IC_SS_SCL_HCNT IC_SS_SCL_LCNT IC_FS_SCL_HCNT IC_FS_SCL_LCNT;
    0x2C: IC_INTR_STAT IC_INTR_MASK IC_RAW_INTR_STAT IC_RX_TL IC_TX_TL IC_CLR_INTR;
    0x44: IC_CLR_RX_UNDER;
    0x68: IC_CLR_GEN_CALL IC_ENABLE IC_STATUS IC_TXFLR IC_RXFLR IC_SDA_HOLD IC_TX_ABRT_SOURCE;
    0x84: IC_SLV_DATA_NACK_ONLY IC_DMA_CR IC_DMA_TDLR IC_DMA_RDLR IC_SDA_SETUP IC_ACK_GENERAL_CALL;
    0x9C: IC_ENABLE_STATUS IC_FS_SPKLEN;
    0xF8: IC_COMP_VERSION IC_COMP_TYPE;
}

const FIFO_DEPTH: usize = 16;

/// Its interrupts.
const RX_UNDER: u32 = 1 << 0;
const RX_OVER: u32 = 1 << 1;
const RX_FULL: u32 = 1 << 2;
const TX_OVER: u32 = 1 << 3;
const TX_EMPTY: u32 = 1 << 4;
const ABORTED: u32 = 1 << 6;
const ACTIVE: u32 = 1 << 8;
const STOPPED: u32 = 1 << 9;
const STARTED: u32 = 1 << 10;

/// The interrupt that a read clears, for each register from IC_CLR_RX_UNDER on.
const CLEARED: [u32; 10] = [0, 1, 3, 5, 6, 7, 8, 9, 10, 11];

/// In IC_CON.
const MASTER_MODE: u32 = 0;
const IC_10BITADDR_MASTER: u32 = 4;
const TX_EMPTY_CTRL: u32 = 8;
const RX_FIFO_FULL_HLD_CTRL: u32 = 9;

/// In IC_DATA_CMD.
const READ: u32 = 8;
const STOP: u32 = 9;
const RESTART: u32 = 10;

/// In IC_TX_ABRT_SOURCE.
const ABRT_7B_ADDR_NOACK: u32 = 0;
const ABRT_10ADDR1_NOACK: u32 = 1;
const ABRT_GCALL_NOACK: u32 = 4;
const ABRT_USER_ABRT: u32 = 16;

/// What is on the wires.
#[derive(Clone, Copy)]
enum Step {
    Address(Call),
    Command(u32),
}

/// IC_TAR, and whether it is read.
type Call = (u32, bool);

#[derive(Clone)]
pub(super) struct I2c {
    registers: Plain<64>,
    raised: u32,
    commands: VecDeque<u32>,
    received: VecDeque<u8>,
    /// With the time at which it ends.
    step: Option<(u64, Step)>,
    /// The transfer that no STOP has ended yet.
    open: Option<Call>,
    /// Whether it has ever made a transfer.
    pub has_tried: bool,
}

impl Default for I2c {
    fn default() -> Self {
        Self {
            registers: Plain::with(&[
                (IC_CON, 0x65, 0x3FF),
                (IC_TAR, 0x55, 0xFFF),
                (IC_SAR, 0x55, 0x3FF),
                (IC_SS_SCL_HCNT, 0x28, 0xFFFF),
                (IC_SS_SCL_LCNT, 0x2F, 0xFFFF),
                (IC_FS_SCL_HCNT, 6, 0xFFFF),
                (IC_FS_SCL_LCNT, 0xD, 0xFFFF),
                (IC_INTR_MASK, 0x8FF, 0x1FFF),
                (IC_RX_TL, 0, 0xFF),
                (IC_TX_TL, 0, 0xFF),
                (IC_ENABLE, 0, 5),
                (IC_SDA_HOLD, 1, 0xFF_FFFF),
                (IC_SLV_DATA_NACK_ONLY, 0, 1),
                (IC_DMA_CR, 0, 3),
                (IC_DMA_TDLR, 0, 15),
                (IC_DMA_RDLR, 0, 15),
                (IC_SDA_SETUP, 0x64, 0xFF),
                (IC_ACK_GENERAL_CALL, 1, 1),
                (IC_FS_SPKLEN, 7, 0xFF),
                (IC_COMP_VERSION, 0x3230_312A, 0),
                (IC_COMP_TYPE, 0x4457_0140, 0),
            ]),
            raised: 0,
            commands: VecDeque::new(),
            received: VecDeque::new(),
            step: None,
            open: None,
            has_tried: false,
        }
    }
}

impl I2c {
    /// Whether DMA may write, and whether it may read.
    pub fn requests(&self) -> [bool; 2] {
        let is_on = |index| bit(self.registers[IC_DMA_CR], index);
        [
            is_on(1) && self.commands.len() <= self.level(IC_DMA_TDLR),
            is_on(0) && self.received.len() > self.level(IC_DMA_RDLR),
        ]
    }

    fn level(&self, register: u32) -> usize {
        (self.registers[register] as usize).min(FIFO_DEPTH - 1)
    }

    fn is_enabled(&self) -> bool {
        bit(self.registers[IC_ENABLE], 0)
    }

    /// `cause` is a bit of IC_TX_ABRT_SOURCE.
    fn abort(&mut self, cause: u32) {
        self.raised |= ABORTED;
        self.registers[IC_TX_ABRT_SOURCE] |= 1 << cause;
        self.commands.clear();
        self.received.clear();
        self.step = None;
        if self.open.take().is_some() {
            self.raised |= STOPPED;
        }
    }

    fn raw_interrupts(&self) -> u32 {
        let awaits_step = bit(self.registers[IC_CON], TX_EMPTY_CTRL) && self.step.is_some();
        let is_empty = self.commands.len() <= self.level(IC_TX_TL) && !awaits_step;
        let is_full = self.received.len() > self.level(IC_RX_TL);
        self.raised
            | (u32::from(is_empty && self.is_enabled()) * TX_EMPTY)
            | (u32::from(is_full) * RX_FULL)
    }

    /// The cycles in a period of SCL (RP2040 datasheet, 4.3.14).
    fn period(&self) -> u64 {
        let is_standard = field(self.registers[IC_CON], 1, 2) == 1;
        let high = if is_standard {
            IC_SS_SCL_HCNT
        } else {
            IC_FS_SCL_HCNT
        };
        let counts = [high, high + 4, IC_FS_SPKLEN].map(|register| self.registers[register]);
        u64::from(counts.into_iter().sum::<u32>()) + 8
    }

    /// Puts the next command on the wires if they are free, or the address that must come before it.
    fn start(&mut self, now: &Now) {
        let is_free = self.step.is_none() && now.rates.system > 0;
        let Some(command) = self.commands.front_mut().filter(|_| is_free) else {
            return;
        };
        let call = (self.registers[IC_TAR], bit(*command, READ));
        let holds = bit(self.registers[IC_CON], RX_FIFO_FULL_HLD_CTRL);
        let (clocks, step) = if self.open != Some(call) || bit(*command, RESTART) {
            *command &= !(1 << RESTART);
            self.open = Some(call);
            self.raised |= STARTED | ACTIVE;
            self.has_tried = true;
            (10, Step::Address(call))
        } else if holds && call.1 && self.received.len() == FIFO_DEPTH {
            return;
        } else {
            let command = *command;
            self.commands.pop_front();
            (9 + field(command, STOP, 1), Step::Command(command))
        };
        let ns = u64::from(clocks) * self.period() * 1_000_000_000 / now.rates.system;
        self.step = Some((now.ns + ns, step));
    }

    /// Ends the step that is due. There are no devices for a controller that lacks its pins.
    pub fn end_step(&mut self, mut devices: Option<&mut I2cDevices>, now: &Now) {
        match self.step.take().map(|(_, step)| step) {
            Some(Step::Address((target, _))) => {
                if field(target, 10, 2) == 2 {
                    self.abort(ABRT_GCALL_NOACK);
                } else if bit(self.registers[IC_CON], IC_10BITADDR_MASTER) {
                    self.abort(ABRT_10ADDR1_NOACK);
                } else if !devices.is_some_and(|devices| devices.start(target as u8 & 0x7F)) {
                    self.abort(ABRT_7B_ADDR_NOACK);
                }
            }
            Some(Step::Command(command)) => {
                if bit(command, READ) {
                    let byte = devices.map_or(0xFF, I2cDevices::read);
                    self.raised |= u32::from(self.received.len() == FIFO_DEPTH) * RX_OVER;
                    self.received.push_back(byte);
                    self.received.truncate(FIFO_DEPTH);
                } else if let Some(devices) = &mut devices {
                    devices.write(command as u8);
                }
                if bit(command, STOP) {
                    self.open = None;
                    self.raised |= STOPPED;
                }
            }
            None => {}
        }
        self.start(now);
    }
}

impl Block for I2c {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        Some(match offset {
            IC_INTR_STAT => self.raw_interrupts() & self.registers[IC_INTR_MASK],
            IC_RAW_INTR_STAT => self.raw_interrupts(),
            IC_DATA_CMD => {
                now.unsteady();
                self.raised |= u32::from(self.received.is_empty()) * RX_UNDER;
                let byte = self.received.pop_front();
                self.start(now);
                byte.unwrap_or(0).into()
            }
            IC_CLR_INTR..=IC_CLR_GEN_CALL => {
                now.unsteady();
                self.raised = match offset {
                    IC_CLR_INTR => 0,
                    _ => self.raised & !(1 << CLEARED[(offset - IC_CLR_RX_UNDER) as usize / 4]),
                };
                if self.raised & ABORTED == 0 {
                    self.registers[IC_TX_ABRT_SOURCE] = 0;
                }
                0
            }
            IC_STATUS => bits([
                self.open.is_some(),
                self.commands.len() < FIFO_DEPTH,
                self.commands.is_empty(),
                !self.received.is_empty(),
                self.received.len() == FIFO_DEPTH,
                self.open.is_some(),
            ]),
            IC_TXFLR => self.commands.len() as u32,
            IC_RXFLR => self.received.len() as u32,
            IC_ENABLE_STATUS => (self.is_enabled() || self.step.is_some()).into(),
            _ => self.registers.get(offset)?,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        let is_enabled = self.is_enabled();
        let takes_commands =
            is_enabled && bit(self.registers[IC_CON], MASTER_MODE) && self.raised & ABORTED == 0;
        match offset {
            IC_DATA_CMD if !takes_commands => {}
            IC_DATA_CMD if self.commands.len() == FIFO_DEPTH => self.raised |= TX_OVER,
            IC_DATA_CMD => self.commands.push_back(write.bits),
            IC_ENABLE if is_enabled && bit(write.onto(0), 1) => self.abort(ABRT_USER_ABRT),
            IC_CON | IC_SAR | IC_SS_SCL_HCNT..=IC_FS_SCL_LCNT if is_enabled => {}
            _ => self.registers.set(offset, write)?,
        }
        // A transfer stays open meanwhile. The pico-sdk relies on that between a write and its read.
        if !self.is_enabled() {
            self.commands.clear();
            self.received.clear();
            self.raised = 0;
            self.registers[IC_TX_ABRT_SOURCE] = 0;
        }
        self.start(now);
        if bit(self.registers[IC_ENABLE], 2) {
            now.refuse("commands that are held back", "IC_ENABLE.TX_CMD_BLOCK");
        }
        Some(())
    }

    fn retune(&mut self, now: &Now) {
        self.start(now);
    }

    fn next_event(&self, _: &Now) -> u64 {
        self.step.map_or(NEVER, |(end, _)| end)
    }

    fn interrupts(&self) -> u32 {
        (self.raw_interrupts() & self.registers[IC_INTR_MASK] != 0).into()
    }
}
