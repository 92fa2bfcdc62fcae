//! The USB controller as a device, plugged into a host that opens its serial ports.

mod host;

use super::block::{Block, InterruptMask, Now, Plain, Write, bit, field};
use super::clock::NEVER;
use super::uart::Link;
use host::Host;

registers! {
    0x00: ADDR_ENDP;
    0x40: MAIN_CTRL SOF_WR SOF_RD SIE_CTRL SIE_STATUS INT_EP_CTRL BUFF_STATUS BUFF_CPU_SHOULD_HANDLE;
    0x60: EP_ABORT EP_ABORT_DONE EP_STALL_ARM NAK_POLL EP_STATUS_STALL_NAK USB_MUXING USB_PWR;
    0x7C: USBPHY_DIRECT USBPHY_DIRECT_OVERRIDE USBPHY_TRIM;
    0x8C: INTR INTE INTF INTS;
}

const FRAME_NS: u64 = 1_000_000;

/// In SIE_STATUS.
const CONNECTED: u32 = 1 << 16;
const SETUP_RECEIVED: u32 = 1 << 17;
const TRANSFER_COMPLETE: u32 = 1 << 18;
const BUS_RESET: u32 = 1 << 19;

/// In INTR.
const VBUS_DETECTED: u32 = 1 << 11;
const START_OF_FRAME: u32 = 1 << 17;
const STALL_OR_NAK: u32 = 1 << 19;

/// In a buffer's half of its control word.
const AVAILABLE: u32 = 1 << 10;
const STALL: u32 = 1 << 11;
const FIRST_BUFFER: u32 = 1 << 12;
const LAST: u32 = 1 << 14;
const FULL: u32 = 1 << 15;

/// Where the buffers' control words lie in its RAM.
const BUFFER_CONTROLS: std::ops::Range<usize> = 0x80..0x100;

#[derive(Clone, Default)]
pub(super) struct Usb {
    pub link: Link,
    device: Device,
    host: Option<Host>,
    /// The frame in progress, and the last one whose number was read.
    frame: u64,
    frame_read: u64,
    mask: InterruptMask,
}

/// An endpoint's number times two, plus one for the direction from the host.
type Pipe = usize;

/// What the host can reach.
#[derive(Clone)]
struct Device {
    ram: Vec<u8>,
    registers: Plain<35>,
    status: u32,
    has_just_connected: bool,
    /// Sets of pipes: those with a finished buffer, and those whose second buffer is next.
    finished: u32,
    on_second: u32,
}

impl Default for Device {
    fn default() -> Self {
        Self {
            ram: vec![0; 4096],
            registers: Plain::with(&[
                (ADDR_ENDP, 0, 0xF_007F),
                (MAIN_CTRL, 0, 0x8000_0003),
                (SIE_CTRL, 0, 0xFF07_8F4E),
                (EP_ABORT, 0, u32::MAX),
                (EP_STALL_ARM, 0, 3),
                (NAK_POLL, 0x10_0010, 0x3FF_03FF),
                (USB_MUXING, 0, 15),
                (USB_PWR, 0, 0x3F),
                (USBPHY_DIRECT, 0, 0xFF77),
                (USBPHY_DIRECT_OVERRIDE, 0, 0x9FFF),
                (USBPHY_TRIM, 0x1F1F, 0x1F1F),
            ]),
            status: 0,
            has_just_connected: false,
            finished: 0,
            on_second: 0,
        }
    }
}

impl Device {
    fn word(&self, offset: usize) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|byte| self.ram[offset + byte]))
    }

    fn set_up(&mut self, packet: [u8; 8]) {
        self.ram[..8].copy_from_slice(&packet);
        self.status |= SETUP_RECEIVED;
    }

    fn is_stalled(&self, pipe: Pipe) -> bool {
        self.word(BUFFER_CONTROLS.start + 4 * pipe) & STALL != 0
    }

    /// If the firmware has offered a buffer, lends it to `transfer`, which returns how much it used.
    fn transfer(&mut self, pipe: Pipe, transfer: impl FnOnce(&mut [u8]) -> usize) -> Option<usize> {
        // Endpoint 0 has no control word. It is on, has a fixed buffer, and has the rest in SIE_CTRL.
        let setup = if pipe < 2 {
            0x8000_0100 | self.registers[SIE_CTRL] & 0x7000_0000
        } else {
            self.word(4 * pipe)
        };
        let (at, this) = (BUFFER_CONTROLS.start + 4 * pipe, 1 << pipe);
        let control = self.word(at);
        if !bit(setup, 30) || control & (FIRST_BUFFER | AVAILABLE) == FIRST_BUFFER | AVAILABLE {
            self.on_second &= !this;
        }
        let half = usize::from(self.on_second & this != 0);
        let own = field(control, 16 * half as u32, 16);
        if !bit(setup, 31) || own & AVAILABLE == 0 || self.registers[EP_ABORT] & this != 0 {
            return None;
        }
        let start = field(setup, 0, 12) as usize + 64 * half;
        let used = transfer(
            self.ram
                .get_mut(start..start + field(own, 0, 10) as usize)?,
        );
        let kept = own & !(FULL | FIRST_BUFFER | AVAILABLE | 0x3FF);
        let own = kept | (FULL * (pipe as u32 % 2)) | used as u32;
        self.ram[at + 2 * half..][..2].copy_from_slice(&(own as u16).to_le_bytes());
        self.on_second ^= this;
        self.status |= TRANSFER_COMPLETE * u32::from(own & LAST != 0);
        if bit(setup, 29) || bit(setup, 28) && half == 1 {
            // It names the older buffer, if the firmware has yet to see that one.
            if self.finished & this == 0 {
                let older = &mut self.registers[BUFF_CPU_SHOULD_HANDLE];
                *older = *older & !this | (this * half as u32);
            }
            self.finished |= this;
        }
        Some(used)
    }
}

impl Usb {
    pub fn reset(&mut self) {
        *self = Self {
            link: std::mem::take(&mut self.link),
            ..Self::default()
        };
    }

    pub fn ram(&self) -> &[u8] {
        &self.device.ram
    }

    pub fn ram_mut(&mut self) -> &mut [u8] {
        &mut self.device.ram
    }

    /// Says that the firmware has written its RAM there. Returns whether the host will look.
    pub fn wrote(&mut self, offset: usize, ns: u64) -> bool {
        let host = self.host.as_mut();
        let host = host.filter(|_| BUFFER_CONTROLS.contains(&offset));
        host.map(|host| host.look_soon(ns)).is_some()
    }

    pub fn has_open_port(&self) -> bool {
        self.host.as_ref().is_some_and(Host::has_open_port)
    }

    /// Has the host write to the first serial port.
    pub fn type_in(&mut self, bytes: &[u8], ns: u64) {
        self.link.to_chip.extend(bytes);
        self.wrote(BUFFER_CONTROLS.start, ns);
    }

    fn count_frames(&mut self, now: &Now) {
        if self.device.status & CONNECTED != 0 {
            self.frame = now.ns / FRAME_NS;
        }
    }

    fn raised(&self) -> u32 {
        let status = |flag: u32| u32::from(self.device.status & flag != 0);
        let frame = u32::from(self.frame != self.frame_read) * START_OF_FRAME;
        let buffers = u32::from(self.device.finished != 0);
        let connection = u32::from(self.device.has_just_connected) << 13 | VBUS_DETECTED;
        let aborts = u32::from(self.device.registers[EP_ABORT_DONE] != 0) << 18;
        let transfers =
            status(TRANSFER_COMPLETE) << 3 | buffers << 4 | status(SETUP_RECEIVED) << 16;
        transfers | status(BUS_RESET) << 12 | connection | frame | aborts
    }
}

impl Block for Usb {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        self.count_frames(now);
        if matches!(offset, SOF_RD | INTR) {
            now.steady_until = (now.ns + 1).next_multiple_of(FRAME_NS);
        }
        Some(match offset {
            SOF_RD => {
                if std::mem::replace(&mut self.frame_read, self.frame) != self.frame {
                    now.unsteady();
                }
                self.frame as u32 & 0x7FF
            }
            // VBUS is there, and the line is idle.
            SIE_STATUS => self.device.status | 0b101,
            BUFF_STATUS => self.device.finished,

            INTR => self.raised(),
            INTE..=INTS => self.mask.read(offset - INTE, self.raised()),
            _ => self.device.registers.get(offset)?,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        self.count_frames(now);
        let device = &mut self.device;
        match offset {
            SIE_STATUS => {
                device.status &= !write.bits | CONNECTED;
                device.has_just_connected &= write.bits & CONNECTED == 0;
            }
            EP_ABORT => {
                device.registers[EP_ABORT_DONE] |= write.onto(0);
                device.registers.set(offset, write)?;
            }
            EP_ABORT_DONE => device.registers[offset] &= !write.bits,
            BUFF_STATUS => device.finished &= !write.bits,
            EP_STATUS_STALL_NAK | INTR => {}
            INTE..=INTS => self.mask.write(offset - INTE, write),
            _ => device.registers.set(offset, write)?,
        }
        let main = device.registers[MAIN_CTRL];
        let control = device.registers[SIE_CTRL];
        // The workaround for erratum RP2040-E5 goes from the PHY to the pads for a moment, and holds
        // the pull-up on by its override.
        let (muxing, overrides) = (
            device.registers[USB_MUXING],
            device.registers[USBPHY_DIRECT_OVERRIDE],
        );
        let pulls_up = if bit(overrides, 2) {
            bit(device.registers[USBPHY_DIRECT], 1)
        } else {
            bit(control, 16)
        };
        if bit(main, 0) && pulls_up && muxing & 5 != 0 && !bit(control, 18) {
            let host = self.host.get_or_insert_with(Host::new);
            host.look_soon(now.ns);
        } else {
            (self.host, device.status) = (None, 0);
        }
        let gaps = [
            (bit(main, 1), "USB as a host", "MAIN_CTRL.HOST_NDEVICE"),
            (bit(muxing, 1), "an external PHY", "USB_MUXING.TO_EXTPHY"),
            (
                bit(control, 26),
                "USB's lines as pins",
                "SIE_CTRL.DIRECT_EN",
            ),
            (
                overrides & !4 != 0,
                "USB's lines as pins",
                "USBPHY_DIRECT_OVERRIDE",
            ),
            (
                self.mask.enabled & STALL_OR_NAK != 0,
                "an interrupt for each NAK",
                "INTE.EP_STALL_NAK",
            ),
        ];
        if let Some((_, what, name)) = gaps.into_iter().find(|&(is_used, ..)| is_used) {
            now.refuse(what, name);
        }
        Some(())
    }

    fn next_event(&self, now: &Now) -> u64 {
        // The host hears nothing from a device whose clock is over 0.25 % off.
        if now.rates.usb.abs_diff(48_000_000) > 120_000 {
            return NEVER;
        }
        let awaited = self.mask.enabled & !self.raised() & START_OF_FRAME != 0;
        let next_frame = match awaited && self.device.status & CONNECTED != 0 {
            true => (self.frame + 1) * FRAME_NS,
            false => NEVER,
        };
        let next_look = self.host.as_ref().map_or(NEVER, |host| host.next_look);
        next_frame.min(next_look)
    }

    fn advance(&mut self, now: &Now) {
        if let Some(host) = self.host.as_mut().filter(|host| host.next_look <= now.ns) {
            host.look(&mut self.device, &mut self.link, now.ns);
        }
        self.count_frames(now);
    }

    fn interrupts(&self) -> u32 {
        (self.mask.status(self.raised()) != 0).into()
    }
}
