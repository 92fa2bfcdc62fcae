//! Images for an AVR: which chip one is for, and what its engine must know of it.

use std::io;
use std::path::Path;

use object::{Architecture, Object, ObjectSection, ObjectSymbol};

use super::backtrace::is_panic_handler;
use super::engine::{self, Launch};
use super::image::{FLASH_BASE, FLASH_WINDOW, demangle, read_bytes};
use super::{Image, has_rp2040_loader, sketch};
use crate::config::{Avr, AvrChip, McuModel};

/// Where GNU's tools put RAM and the EEPROM among an image's addresses. Fuses come after those.
const RAM_BASE: u32 = 0x80_0000;
const EEPROM_BASE: u32 = 0x81_0000;
const FUSES_BASE: u32 = 0x82_0000;

/// Chips by the last address of their RAM, at which the start-up code puts the stack.
const RAM_ENDS: [(u16, &str); 9] = [
    (0x08FF, "atmega328p"),
    (0x21FF, "atmega2560"),
    (0x025F, "attiny85"),
    (0x015F, "attiny45"),
    (0x045F, "atmega8"),
    (0x04FF, "atmega168"),
    (0x085F, "atmega32"),
    (0x0AFF, "atmega32u4"),
    (0x40FF, "atmega1284p"),
];

impl Image {
    /// An ELF or HEX file, ready for its engine.
    pub fn read_for_avr(path: &Path, avr: Avr, clock_hz: u32) -> io::Result<Self> {
        if path.is_dir() || path.extension().is_some_and(|ending| ending == "ino") {
            return Err(io::Error::other(how_to_build(path, avr)));
        }
        let mut image = Self::read_program(path, true)?;
        let (code, memory) = image
            .avr_memories(avr)
            .map_err(|cause| image.error(cause))?;
        let mut arguments = vec![avr.chip.name().into(), clock_hz.to_string()];
        arguments.extend(avr.is_board().then(|| "boot-loader".into()));
        arguments.extend(image.avr_landmarks());
        let counts_millis = arguments.iter().any(|it| it.starts_with("timer0_millis="));
        image.launch = Some(Launch {
            program: engine::simavr().map_err(io::Error::other)?,
            arguments: arguments.into_iter().map(Into::into).collect(),
            code,
            memory,
            uarts: avr.chip.uarts(),
            lacks_uptime: (!counts_millis).then_some(
                "sets the Arduino core's clock, and on an AVR that needs a sketch's ELF file",
            ),
            ..Launch::default()
        });
        Ok(image)
    }

    /// The `mcu` that a file is for, going by what it is. Any other is taken to be for the RP2040.
    pub fn guess_mcu(path: &Path) -> McuModel {
        let is_built_for_host = read_bytes(path).is_ok_and(|bytes| sketch::is_for_host(&bytes));
        if path.is_dir() || sketch::is_sketch(path) || is_built_for_host {
            return McuModel::Host;
        }
        let image = Self::read_program(path, true).ok();
        let device = image.and_then(|image| image.avr_device());
        let mut chips = AvrChip::ALL.into_iter();
        let chip = chips.find(|chip| Some(chip.name()) == device.as_deref());
        let model = chip.and_then(|chip| chip.models().next());
        model.map_or(McuModel::Rp2040, McuModel::Avr)
    }

    /// Why an image for an AVR does not suit a script that has another `mcu`.
    pub fn refusal_as_avr(&self, wanted: McuModel) -> Option<String> {
        let device = self.avr_device()?;
        let chip = AvrChip::ALL.into_iter().find(|chip| chip.name() == device);
        let Some(chip) = chip else {
            return Some(format!(
                "it is for the {device}, which is not emulated; build it for one that is ({}), or test its source with {}",
                crate::bus::list(AvrChip::ALL),
                McuModel::Host
            ));
        };
        let models = Vec::from_iter(chip.models().map(|avr| McuModel::Avr(avr).to_string()));
        Some(format!(
            "it is for the {chip}, and the script has {wanted}; say {}",
            models.join(" or ")
        ))
    }

    /// The chip that avr-libc's note names, or else the one that the start-up code suits.
    fn avr_device(&self) -> Option<String> {
        if self
            .architecture()
            .is_some_and(|it| it != Architecture::Avr)
        {
            return None;
        }
        let noted = self.parse().ok().and_then(|elf| {
            let note = elf
                .section_by_name(".note.gnu.avr.deviceinfo")?
                .data()
                .ok()?;
            let mut words = note.split(|&byte| byte == 0);
            str::from_utf8(words.rfind(|word| word.starts_with(b"at"))?).ok()
        });
        let by_stack = || {
            let (_, start) = self
                .segments()
                .into_iter()
                .find(|&(address, _)| address == 0)?;
            let top = top_of_stack(start)?;
            Some(RAM_ENDS.iter().find(|&&(end, _)| end == top)?.1)
        };
        // It differs from the ATmega328P only in what it draws.
        let name = noted.or_else(by_stack)?;
        Some(
            if name == "atmega328" {
                "atmega328p"
            } else {
                name
            }
            .into(),
        )
    }

    /// What its flash and its EEPROM hold.
    fn avr_memories(&self, avr: Avr) -> Result<(Vec<u8>, Vec<u8>), String> {
        let (chip, wanted) = (avr.chip, McuModel::Avr(avr));
        let segments = self.segments();
        let is_avr = match self.architecture() {
            Some(architecture) => architecture == Architecture::Avr,
            None => segments.iter().any(|&(address, _)| address < RAM_BASE),
        };
        let in_rp2040s_flash =
            |&(at, _): &(u32, _)| (FLASH_BASE..FLASH_BASE + FLASH_WINDOW).contains(&at);
        if segments.iter().any(in_rp2040s_flash) && has_rp2040_loader(&self.flash) {
            let right = McuModel::Rp2040;
            return Err(format!(
                "it is for the RP2040, and the script has {wanted}; say {right}"
            ));
        } else if !is_avr {
            return Err(format!(
                "it is no program for an AVR, and the script has {wanted}; \
                 build it for that, or test its source with {}",
                McuModel::Host
            ));
        } else if self
            .avr_device()
            .is_some_and(|device| device != chip.name())
        {
            return Err(self.refusal_as_avr(wanted).unwrap_or_default());
        }
        self.check_segments()
            .map_err(|cause| format!("the file is corrupt: {cause}; build or copy it again"))?;
        let (mut flash, mut eeprom) = (Vec::new(), Vec::new());
        for (address, bytes) in segments {
            let (memory, name, offset, size) = match address {
                ..RAM_BASE => (&mut flash, "flash", address, chip.flash_bytes()),
                EEPROM_BASE..FUSES_BASE => (
                    &mut eeprom,
                    "EEPROM",
                    address - EEPROM_BASE,
                    chip.eeprom_bytes(),
                ),
                _ => continue,
            };
            let end = offset as usize + bytes.len();
            if end > size {
                return Err(format!(
                    "it needs {end} bytes of {name}, and the {chip} has {size}; build it for that chip"
                ));
            }
            memory.resize(memory.len().max(end), 0xFF);
            memory[offset as usize..end].copy_from_slice(bytes);
        }
        if flash.first_chunk().is_none_or(|first| first == &[0xFF; 2]) {
            return Err("it has no code at address 0; give the linked program, and not an object file or a boot loader".into());
        }
        Ok((flash, eeprom))
    }

    /// The engine's arguments for the places in the program that it looks out for.
    fn avr_landmarks(&self) -> Vec<String> {
        let elf = self.parse();
        let symbols = elf.iter().flat_map(|elf| elf.symbols());
        let landmark = |symbol: object::read::elf::ElfSymbol32<_>| {
            let name = demangle(symbol.name().ok()?);
            let (start, end) = (symbol.address(), symbol.address() + symbol.size());
            match &*name {
                _ if symbol.is_undefined() => None,
                "_exit" => Some(format!("exit={start}")),
                "__stop_program" => Some(format!("stop={start}")),
                "_end" | "timer0_millis" | "timer0_overflow_count" => {
                    Some(format!("{name}={}", start & 0xFFFF))
                }
                _ => is_panic_handler(&name).then(|| format!("panic={start}-{end}")),
            }
        };
        symbols.filter_map(landmark).collect()
    }
}

/// Finds avr-libc's `out SREG, r1; ldi r28, lo; ldi r29, hi`.
fn top_of_stack(code: &[u8]) -> Option<u16> {
    let words = Vec::from_iter(
        code.as_chunks()
            .0
            .iter()
            .map(|&word| u16::from_le_bytes(word)),
    );
    let constant = |ldi: u16| ldi >> 4 & 0xF0 | ldi & 0x0F;
    words.array_windows().find_map(|&[out, low, high]| {
        let is_start = (out, low & 0xF0F0, high & 0xF0F0) == (0xBE1F, 0xE0C0, 0xE0D0);
        is_start.then(|| constant(high) << 8 | constant(low))
    })
}

fn how_to_build(sketch: &Path, avr: Avr) -> String {
    let board = avr.chip.models().find(|model| model.is_board());
    let board = Some(avr).filter(|avr| avr.is_board()).or(board);
    let board = board.map_or("BOARD".into(), |board| {
        format!("arduino:avr:{}", board.name())
    });
    let path = sketch.to_string_lossy();
    let name = sketch.file_stem().unwrap_or_default().display();
    format!(
        "{path} is a sketch, and {} runs the image that is built from one; run\n    \
         arduino-cli compile --fqbn {board} --output-dir build {}\n\
         in the script's folder and say `firmware = \"build/{name}.ino.elf\"`, or keep the sketch and say {}",
        McuModel::Avr(avr),
        shlex::try_quote(
            &std::path::absolute(sketch)
                .unwrap_or_default()
                .to_string_lossy()
        )
        .unwrap_or_default(),
        McuModel::Host
    )
}
