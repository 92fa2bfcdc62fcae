//! A linked program for a 32-bit microcontroller.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use crc::{CRC_32_MPEG_2, Crc};
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{Architecture, LittleEndian, Object, ObjectSection, ObjectSymbol};

/// Where the RP2040 maps its flash.
pub(super) const FLASH_BASE: u32 = 0x1000_0000;

/// Debug information included.
const LARGEST_MIB: u64 = 512;

/// An ELF file, read once so that a build beside this run cannot change it.
#[derive(Clone)]
pub(crate) struct Image {
    pub path: PathBuf,
    pub elf: Vec<u8>,
    /// What an RP2040's flash holds once the image is loaded, from its first byte.
    pub flash: Vec<u8>,
}

/// Whether flash starts with a second-stage loader whose checksum the RP2040's ROM accepts.
pub(crate) fn has_rp2040_loader(flash: &[u8]) -> bool {
    let checksum = |loader| Crc::<u32>::new(&CRC_32_MPEG_2).checksum(loader);
    let start = flash.get(..256).map(|start| start.split_at(252));
    start.is_some_and(|(loader, stored)| checksum(loader).to_le_bytes() == stored)
}

impl Image {
    pub fn read(path: &Path) -> io::Result<Self> {
        let mut elf = Vec::new();
        let read = path.metadata().and_then(|found| match found.len() >> 20 {
            _ if !found.is_file() => Err(io::Error::other("it is not a regular file")),
            LARGEST_MIB.. => Err(io::Error::other(format!("it is over {LARGEST_MIB} MiB"))),
            _ => File::open(path)?.read_to_end(&mut elf),
        });
        let unreadable = |cause| format!("cannot read the firmware {}: {cause}", path.display());
        read.map_err(|cause| io::Error::other(unreadable(cause)))?;
        Self::new(path.into(), elf)
    }

    pub(super) fn new(path: PathBuf, elf: Vec<u8>) -> io::Result<Self> {
        let mut flash = Vec::new();
        let image = Self {
            path,
            elf,
            flash: Vec::new(),
        };
        image.parse()?;
        for (address, bytes) in image.segments() {
            let offset = address.wrapping_sub(FLASH_BASE) as usize;
            if offset < 1 << 24 {
                flash.resize(flash.len().max(offset + bytes.len()), 0xFF);
                flash[offset..][..bytes.len()].copy_from_slice(bytes);
            }
        }
        Ok(Self { flash, ..image })
    }

    pub(super) fn parse(&self) -> io::Result<ElfFile32<'_, LittleEndian>> {
        ElfFile32::parse(&*self.elf).map_err(|cause| {
            self.error(format!(
                "it is not a whole 32-bit ELF file ({cause}); \
                 give the program that `cargo test --no-run` builds for the microcontroller"
            ))
        })
    }

    /// What is loaded, and where. Like probe-rs, it passes over a segment that holds no section,
    /// such as the file's own header.
    pub fn segments(&self) -> Vec<(u32, &[u8])> {
        let Ok(elf) = self.parse() else {
            return Vec::new();
        };
        let loaded = |header: &object::elf::ProgramHeader32<LittleEndian>| {
            let (start, size) = header.file_range(LittleEndian);
            let mut sections = elf.sections().filter_map(|section| section.file_range());
            let holds = sections.any(|(at, len)| len > 0 && (start..start + size).contains(&at));
            let bytes = header.data(LittleEndian, &*self.elf).ok()?;
            (holds && header.p_type(LittleEndian) == object::elf::PT_LOAD)
                .then_some((header.p_paddr(LittleEndian), bytes))
        };
        elf.elf_program_headers()
            .iter()
            .filter_map(loaded)
            .collect()
    }

    pub fn architecture(&self) -> Option<Architecture> {
        Some(self.parse().ok()?.architecture())
    }

    /// The compiler that signed `.comment`, as `rustc --version` prints it.
    pub(super) fn compiler(&self) -> String {
        let version = self.parse().ok().and_then(|elf| {
            let comments = elf.section_by_name(".comment")?.data().ok()?;
            let mut comments = str::from_utf8(comments).ok()?.split(['\0', '\n']);
            comments.find_map(|comment| comment.strip_prefix("rustc version "))
        });
        format!("rustc {}", version.unwrap_or("of an unknown version"))
    }

    pub(super) fn error(&self, cause: impl fmt::Display) -> io::Error {
        io::Error::other(format!("{}: {cause}", self.path.display()))
    }

    /// The address of the symbol of this name, or else of one whose mangled name contains it.
    pub fn symbol(&self, name: &str) -> Option<u64> {
        let elf = self.parse().ok()?;
        let mut symbols = elf.symbols();
        let containing =
            || symbols.find(|symbol| symbol.name().is_ok_and(|own| own.contains(name)));
        Some(elf.symbol_by_name(name).or_else(containing)?.address())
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
