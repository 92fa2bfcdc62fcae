use std::fmt;

use super::{Chip, Command, Control, Mode};

/// What a chip holds after the traffic so far, going by its datasheet. Nothing observes the LEDs.
///
/// It starts with everything unknown. `Display` draws the panel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Model {
    chip: Chip,
    ram: [Option<u8>; 16],
    /// A bit for each address that was ever written, even if its value is unknown again.
    written: u16,
    mode: Option<Mode>,
    control: Option<Control>,
    blanked_by_mode: bool,
    fixed_address: bool,
    reading: bool,
}

impl Model {
    /// A chip in an unknown state.
    pub fn new(chip: Chip) -> Self {
        Self {
            chip,
            ram: [None; 16],
            written: 0,
            mode: chip.modes().is_empty().then(|| chip.power_on_mode()),
            control: None,
            blanked_by_mode: false,
            fixed_address: false,
            reading: false,
        }
    }

    /// The display RAM. A byte is `None` until it is written, and after anything that leaves it
    /// undefined: a change of mode, or a burst past the end.
    pub fn ram(&self) -> &[Option<u8>] {
        &self.ram[..self.chip.ram_len()]
    }

    /// The mode, once a command has set it or where the chip has only one.
    pub fn mode(&self) -> Option<Mode> {
        self.mode
    }

    /// The last control command, switched off if a mode command has since blanked the display.
    pub fn control(&self) -> Option<Control> {
        self.control
    }

    /// Whether RAM lights a segment, the display switch aside. Both count from 1. `None` where that
    /// RAM is unknown.
    pub fn is_lit(&self, grid: u8, segment: u8) -> Option<bool> {
        if !self.drives(grid, segment) {
            return Some(false);
        }
        let (grid, bit) = (usize::from(grid - 1), usize::from(segment - 1));
        Some(self.ram[2 * grid + bit / 8]? >> (bit % 8) & 1 == 1)
    }

    /// Acts on the whole bytes of one frame.
    pub fn apply(&mut self, bytes: &[u8]) {
        let Some((&command, data)) = bytes.split_first() else {
            return;
        };
        match Command::decode(command) {
            Command::Mode(code) => {
                if let Some(&mode) = self.chip.modes().get(usize::from(code)) {
                    self.set_mode(mode);
                }
            }
            Command::Write { fixed } => (self.fixed_address, self.reading) = (fixed, false),
            Command::ReadKeys => self.reading = self.chip.key_bytes() > 0,
            Command::Control(control) => {
                (self.control, self.blanked_by_mode) = (Some(control), false)
            }
            Command::Address(address) => self.write(address.into(), data),
            Command::TestMode | Command::Forbidden => {}
        }
    }

    fn set_mode(&mut self, mode: Mode) {
        let before = self.mode.replace(mode);
        // The HK1628's datasheet promises only that RAM survives an unchanged mode.
        if before.is_some_and(|before| before != mode) {
            self.ram = [None; 16];
        }
        if (before != Some(mode) || self.chip.every_mode_command_blanks())
            && let Some(control) = &mut self.control
        {
            self.blanked_by_mode |= control.on;
            control.on = false;
        }
    }

    fn write(&mut self, address: usize, data: &[u8]) {
        let len = self.chip.ram_len();
        if address >= len {
            return;
        }
        for (address, &byte) in (address..len).zip(data) {
            // No datasheet says where a second byte at a fixed address goes.
            self.ram[address] = (!self.fixed_address || data.len() == 1).then_some(byte);
            self.written |= 1 << address;
        }
        // Nor what the address counter does past the last address.
        if !self.fixed_address && address + data.len() > len {
            self.ram = [None; 16];
        }
    }

    pub(crate) fn shown_mode(&self) -> Mode {
        self.mode.unwrap_or(self.chip.power_on_mode())
    }

    /// The segments that the mode drives, counted from 1.
    pub(crate) fn segments(&self) -> impl Iterator<Item = u8> {
        (1..=16).filter(|&segment| self.drives(1, segment))
    }

    fn drives(&self, grid: u8, segment: u8) -> bool {
        let mode = self.shown_mode();
        (1..=mode.grids).contains(&grid)
            && (1..=16).contains(&segment)
            && mode.segments >> (segment - 1) & 1 == 1
    }

    /// The bits of a RAM byte that reach an LED in the present mode.
    pub(crate) fn visible_bits(&self, address: usize) -> u8 {
        let mode = self.shown_mode();
        if address / 2 < usize::from(mode.grids) {
            mode.segments.to_le_bytes()[address % 2]
        } else {
            0
        }
    }

    pub(super) fn first_unwritten(&self) -> Option<usize> {
        (0..self.chip.ram_len())
            .find(|&address| self.written >> address & 1 == 0 && self.visible_bits(address) != 0)
    }

    pub(super) fn fixed_address(&self) -> bool {
        self.fixed_address
    }

    pub(super) fn reading(&self) -> bool {
        self.reading
    }

    pub(crate) fn blanked_by_mode(&self) -> bool {
        self.blanked_by_mode
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mode = self
            .mode
            .map_or("mode not set".into(), |mode| mode.to_string());
        let control = self
            .control
            .map_or("display not switched".into(), |control| control.to_string());
        writeln!(f, "modelled panel: {mode}, {control}")?;
        write!(f, "  SEG  ")?;
        self.segments()
            .try_for_each(|segment| write!(f, "{segment:3}"))?;
        for grid in 1..=self.shown_mode().grids {
            write!(f, "\n  GRID{grid}")?;
            for segment in self.segments() {
                f.write_str(match self.is_lit(grid, segment) {
                    Some(true) => "  #",
                    Some(false) => "  .",
                    None => "  ?",
                })?;
            }
        }
        Ok(())
    }
}
