//! The rules about a frame's bytes.

use super::fault::Fault;
use super::{Chip, Command, Frame, Model};

/// Checks whole frames and replays them into the model.
#[derive(Debug)]
pub(super) struct Protocol {
    chip: Chip,
    pub model: Model,
    watch_ram: bool,
    /// A blurred frame may have been a data command, and no clear one has come since.
    addressing_doubtful: bool,
    /// A blurred frame may have written RAM.
    ram_doubtful: bool,
}

impl Protocol {
    pub fn new(chip: Chip, watch_ram: bool) -> Self {
        Self {
            chip,
            model: Model::new(chip),
            watch_ram,
            addressing_doubtful: false,
            ram_doubtful: false,
        }
    }

    /// Forgets the chip's state, since unseen traffic may have changed it.
    pub fn forget(&mut self) {
        *self = Self::new(self.chip, false);
    }

    /// Reports each fault with the byte that shows it, and whether it rests on blurred bits.
    pub fn check(&mut self, frame: &Frame, mut report: impl FnMut(Fault, Option<u64>, bool)) {
        let blurred = frame.blurred;
        match (frame.clocks, frame.clocks % 8) {
            (0, _) => report(Fault::EmptyFrame, None, blurred),
            (_, 0) => {}
            (clocks, bits) => report(Fault::PartialByte { bits }, Some(clocks / 8), blurred),
        }
        if let Some(&command) = frame.bytes.first() {
            self.check_command(command, frame.clocks / 8 - 1, |fault, byte, doubtful| {
                report(fault, Some(byte), blurred || doubtful);
            });
        }
        self.model.apply(&frame.bytes);
        let sets_addressing = matches!(frame.command(), Some(Command::Write { .. }));
        self.addressing_doubtful = blurred || self.addressing_doubtful && !sets_addressing;
        self.ram_doubtful |= blurred;
    }

    fn check_command(&self, command: u8, bytes: u64, mut report: impl FnMut(Fault, u64, bool)) {
        let decoded = Command::decode(command);
        if let Some(why) = self.objection(decoded) {
            return report(Fault::BadCommand { command, why }, 0, false);
        }
        let bits = command & decoded.reserved_bits();
        if bits != 0 {
            report(Fault::ReservedBits { command, bits }, 0, false);
        }
        match decoded {
            Command::Address(address) => self.check_write(address, bytes, &mut report),
            Command::ReadKeys => {
                let key_bytes = self.chip.key_bytes() as u64;
                if bytes > key_bytes {
                    report(Fault::ReadOverrun { bytes }, key_bytes + 1, false);
                }
            }
            _ if bytes > 0 => report(
                Fault::BytesAfterCommand {
                    command,
                    extra: bytes,
                },
                1,
                false,
            ),
            _ => {}
        }
        if self.watch_ram
            && matches!(decoded, Command::Control(control) if control.on)
            && let Some(address) = self.model.first_unwritten()
        {
            report(Fault::UninitialisedRam { address }, 0, self.ram_doubtful);
        }
    }

    fn objection(&self, command: Command) -> Option<&'static str> {
        let modes = self.chip.modes().len();
        match command {
            Command::TestMode => Some("enters the maker's test mode"),
            Command::Forbidden => Some("is a data command that neither writes nor reads"),
            Command::Mode(_) if modes == 0 => {
                Some("sets a mode, and this chip has no mode command")
            }
            Command::Mode(code) if usize::from(code) >= modes => {
                Some("sets a mode that this chip lacks")
            }
            Command::ReadKeys if self.chip.key_bytes() == 0 => {
                Some("reads keys, and this chip has none")
            }
            _ => None,
        }
    }

    fn check_write(&self, address: u8, bytes: u64, report: &mut impl FnMut(Fault, u64, bool)) {
        let room = (self.chip.ram_len() as u64).saturating_sub(address.into());
        if room == 0 {
            report(Fault::AddressPastRam { address }, 0, false);
        } else if self.model.fixed_address() && bytes > 1 {
            report(
                Fault::BurstAtFixedAddress { bytes },
                2,
                self.addressing_doubtful,
            );
        } else if bytes > room {
            report(Fault::BurstPastRam { address, bytes }, room + 1, false);
        }
        if bytes > 0 && self.model.reading() {
            report(Fault::WriteInReadMode, 1, self.addressing_doubtful);
        }
    }
}
