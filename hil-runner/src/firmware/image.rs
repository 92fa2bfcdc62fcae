//! A linked program.

use std::path::PathBuf;
use std::{fmt, fs, io};

use object::read::elf::{ElfFile32, ProgramHeader};
use object::{LittleEndian, Object, ObjectSymbol};

/// Where the RP2040 maps its flash.
pub(crate) const FLASH_BASE: u32 = 0x1000_0000;

/// An ELF file for the RP2040, read once so that a build beside this run cannot change it.
#[derive(Clone)]
pub(crate) struct Image {
    pub path: PathBuf,
    pub elf: Vec<u8>,
    /// What flash holds once the image is loaded, from its first byte.
    pub flash: Vec<u8>,
}

impl Image {
    pub(super) fn read(path: PathBuf) -> io::Result<Self> {
        let mut image = Self {
            elf: fs::read(&path)?,
            flash: Vec::new(),
            path,
        };
        let mut flash = Vec::new();
        for header in image.parse()?.elf_program_headers() {
            let bytes = header.data(LittleEndian, &*image.elf).unwrap_or_default();
            let offset = header.p_paddr(LittleEndian).wrapping_sub(FLASH_BASE) as usize;
            if header.p_type(LittleEndian) == object::elf::PT_LOAD && offset < 1 << 24 {
                flash.resize(flash.len().max(offset + bytes.len()), 0xFF);
                flash[offset..][..bytes.len()].copy_from_slice(bytes);
            }
        }
        image.flash = flash;
        Ok(image)
    }

    pub(super) fn parse(&self) -> io::Result<ElfFile32<'_, LittleEndian>> {
        ElfFile32::parse(&*self.elf).map_err(|cause| self.error(cause))
    }

    pub(super) fn error(&self, cause: impl fmt::Display) -> io::Error {
        io::Error::other(format!("{}: {cause}", self.path.display()))
    }

    /// The address of the symbol whose name, mangled or not, contains `name`.
    pub fn symbol(&self, name: &str) -> Option<u64> {
        let elf = self.parse().ok()?;
        let mut symbols = elf.symbols();
        let found = symbols.find(|symbol| symbol.name().is_ok_and(|own| own.contains(name)));
        Some(found?.address())
    }

    /// An address, with the function that it lies in.
    pub fn locate(&self, address: u64) -> String {
        let function = self.parse().ok().and_then(|elf| {
            // A Thumb function's symbol has its lowest bit set.
            let holds = |start: u64, size| (start & !1..(start & !1) + size).contains(&address);
            let symbol = elf
                .symbols()
                .find(|symbol| holds(symbol.address(), symbol.size()))?;
            Some(format!(
                " in {:#}",
                rustc_demangle::demangle(symbol.name().ok()?)
            ))
        });
        format!("{address:#010x}{}", function.unwrap_or_default())
    }
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}
