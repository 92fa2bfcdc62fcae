//! A linked program for a microcontroller.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{fmt, io};

use cpp_demangle::DemangleOptions;
use crc::{CRC_32_MPEG_2, Crc};
use defmt_decoder::{Locations, Table};
use object::elf::{PT_LOAD, SHF_ALLOC};
use object::read::elf::{ElfFile32, ElfSection32, ProgramHeader};
use object::{Architecture, LittleEndian, Object, ObjectSection, ObjectSymbol, SectionFlags};

use super::{Coverage, Launch, hex, sketch, uf2};

/// Where the RP2040 maps its flash.
pub(super) const FLASH_BASE: u32 = 0x1000_0000;
pub(crate) const FLASH_WINDOW: u32 = 16 << 20;

/// Debug information included.
const LARGEST_MIB: u64 = 512;

/// An ELF, UF2 or Intel HEX file, read once so that a build beside this run cannot change it.
pub(crate) struct Image {
    pub path: PathBuf,
    /// Empty for a UF2 or HEX file.
    pub elf: Vec<u8>,
    /// What is loaded beside that.
    pieces: Vec<uf2::Piece>,
    /// What an RP2040's flash holds once the image is loaded, from its first byte.
    pub flash: Vec<u8>,
    /// For a program that runs in an engine.
    pub launch: Option<Launch>,
    /// Once it is set, every simulated bench notes there what it executes.
    pub coverage: OnceLock<Coverage>,
    /// Reading these takes longer than a short test does.
    defmt_table: OnceLock<Result<Option<Table>, String>>,
    defmt_locations: OnceLock<Locations>,
}

/// Whether flash starts with a second-stage loader whose checksum the RP2040's ROM accepts.
pub(crate) fn has_rp2040_loader(flash: &[u8]) -> bool {
    let checksum = |loader| Crc::<u32>::new(&CRC_32_MPEG_2).checksum(loader);
    let start = flash.get(..256).map(|start| start.split_at(252));
    start.is_some_and(|(loader, stored)| checksum(loader).to_le_bytes() == stored)
}

impl Image {
    /// An ELF file.
    pub fn read(path: &Path) -> io::Result<Self> {
        Self::new(path.into(), read_bytes(path)?)
    }

    /// A file that runs by itself. `is_for_rp2040` chooses among the parts of a UF2 file.
    pub fn read_program(path: &Path, is_for_rp2040: bool) -> io::Result<Self> {
        let refuse = |cause: &str| io::Error::other(format!("{}: {cause}", path.display()));
        let bytes = read_bytes(path)?;
        if sketch::is_sketch(path) {
            return Err(refuse(
                r#"it is a sketch; give the image that is built from it, or say `mcu = "host"`"#,
            ));
        } else if sketch::is_for_host(&bytes) {
            return Err(refuse(
                r#"it is built for this computer, with hil.h; say `mcu = "host"`"#,
            ));
        } else if bytes.starts_with(b"UF2\n") {
            let pieces = uf2::decode(&bytes, is_for_rp2040).map_err(|cause| refuse(&cause))?;
            return Ok(Self::of_parts(path.into(), Vec::new(), pieces));
        } else if !bytes.starts_with(b"\x7FELF") {
            let pieces = hex::decode(&bytes).ok_or_else(|| refuse(
                "it is no ELF, UF2 or Intel HEX file; give the program as it is flashed, and not its source",
            ))?;
            let pieces = pieces.map_err(|cause| refuse(&cause))?;
            return Ok(Self::of_parts(path.into(), Vec::new(), pieces));
        }
        let image = Self::of_parts(path.into(), bytes, Vec::new());
        match image.parse().map(|elf| {
            elf.section_by_name(".embedded_test")
                .is_some_and(|own| own.size() > 0)
        }) {
            Ok(false) => Ok(image),
            Ok(true) => Err(refuse(
                "it is a program of embedded-test's; run that with `hil run --elf`",
            )),
            Err(_) => Err(refuse(
                "it is not a whole 32-bit ELF file; build it for the microcontroller, or copy it again",
            )),
        }
    }

    /// A file of any format, of which only the path is used.
    pub fn for_a_flasher(path: &Path) -> io::Result<Self> {
        read_bytes(path).map(|_| Self::of_parts(path.into(), Vec::new(), Vec::new()))
    }

    pub(super) fn new(path: PathBuf, elf: Vec<u8>) -> io::Result<Self> {
        let image = Self::of_parts(path, elf, Vec::new());
        image.parse()?;
        Ok(image)
    }

    pub(super) fn of_parts(path: PathBuf, elf: Vec<u8>, pieces: Vec<uf2::Piece>) -> Self {
        let mut flash = Vec::new();
        let image = Self {
            path,
            elf,
            pieces,
            flash: Vec::new(),
            launch: None,
            coverage: OnceLock::new(),
            defmt_table: OnceLock::new(),
            defmt_locations: OnceLock::new(),
        };
        for (address, bytes) in image.segments() {
            let offset = address.wrapping_sub(FLASH_BASE) as usize;
            if offset < FLASH_WINDOW as usize {
                flash.resize(flash.len().max(offset + bytes.len()), 0xFF);
                flash[offset..][..bytes.len()].copy_from_slice(bytes);
            }
        }
        Self { flash, ..image }
    }

    /// The same image, with these pieces in place of those that it has at some addresses.
    pub(super) fn replacing(
        self,
        addresses: &Range<u32>,
        new: impl Iterator<Item = uf2::Piece>,
    ) -> Self {
        let mut pieces = Vec::from_iter(new);
        for (start, mut before) in self.pieces {
            let offset = |address: u32| before.len().min(address.saturating_sub(start) as usize);
            let (from, to) = (offset(addresses.start), offset(addresses.end));
            pieces.push((start.max(addresses.end), before.split_off(to)));
            before.truncate(from);
            pieces.push((start, before));
        }
        pieces.retain(|(_, bytes)| !bytes.is_empty());
        pieces.sort();
        Self::of_parts(self.path, self.elf, pieces)
    }

    /// It is a UF2 or HEX file, and so has only addresses and bytes.
    pub fn is_raw(&self) -> bool {
        self.elf.is_empty() && self.has_pieces()
    }

    /// It loads what no ELF file has.
    pub fn has_pieces(&self) -> bool {
        !self.pieces.is_empty()
    }

    /// An error if it has a table that this hil cannot read.
    pub fn defmt_table(&self) -> &Result<Option<Table>, String> {
        self.defmt_table.get_or_init(|| {
            if self.is_raw() {
                return Ok(None);
            }
            Table::parse(&self.elf).map_err(|cause| cause.to_string())
        })
    }

    pub fn defmt_locations(&self) -> &Locations {
        self.defmt_locations.get_or_init(|| {
            let table = self.defmt_table().iter().flatten().next();
            let locations = table.and_then(|table| table.get_locations(&self.elf).ok());
            locations.unwrap_or_default()
        })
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
        let pieces = self.pieces.iter();
        let pieces = pieces.map(|(address, bytes)| (*address, &bytes[..]));
        let Ok(elf) = self.parse() else {
            return pieces.collect();
        };
        let loaded = |header: &object::elf::ProgramHeader32<LittleEndian>| {
            let (start, size) = header.file_range(LittleEndian);
            let mut sections = elf.sections().filter_map(|section| section.file_range());
            let holds = sections.any(|(at, len)| len > 0 && (start..start + size).contains(&at));
            let bytes = header.data(LittleEndian, &*self.elf).ok()?;
            (holds && header.p_type(LittleEndian) == PT_LOAD)
                .then_some((header.p_paddr(LittleEndian), bytes))
        };
        elf.elf_program_headers()
            .iter()
            .filter_map(loaded)
            .chain(pieces)
            .collect()
    }

    /// Fails unless the segments lie in the file, and load each of the program's sections. probe-rs
    /// would refuse some such files only once it had the target, and flash half of the others.
    pub fn check_segments(&self) -> Result<(), String> {
        if self.is_raw() {
            return Ok(());
        }
        let elf = self.parse().map_err(|cause| cause.to_string())?;
        let mut loaded = Vec::new();
        for (index, header) in elf.elf_program_headers().iter().enumerate() {
            let (start, size) = header.file_range(LittleEndian);
            if header.data(LittleEndian, &*self.elf).is_err() {
                return Err(format!("segment {index} lies outside the file"));
            } else if header.p_type(LittleEndian) != PT_LOAD || size == 0 {
                continue;
            } else if size > header.p_memsz(LittleEndian).into() {
                return Err(format!(
                    "segment {index} is larger than its place in memory"
                ));
            }
            let runs_at = u64::from(header.p_vaddr(LittleEndian));
            loaded.push((start..start + size, runs_at));
        }
        for section in elf.sections() {
            let name = section.name().map_err(|_| "a section has no name")?;
            let Some((at, size @ 1..)) = section.file_range().filter(|_| is_loaded(&section))
            else {
                continue;
            };
            let holds = |(bytes, runs_at): &(Range<u64>, u64)| {
                bytes.start <= at
                    && at + size <= bytes.end
                    && runs_at + (at - bytes.start) == section.address()
            };
            if !loaded.iter().any(holds) {
                return Err(format!(
                    "no segment loads the whole of `{name}` in its place"
                ));
            }
        }
        Ok(())
    }

    /// A section that is run from an RP2040's flash, but is not loaded where it is run.
    pub fn misplaced_in_flash(&self) -> Option<String> {
        let elf = self.parse().ok()?;
        let mut sections = elf.sections().filter(is_loaded);
        let misplaced = sections.find(|section| {
            let offset = section.address().wrapping_sub(FLASH_BASE.into());
            let bytes = section.data().unwrap_or_default();
            let flash = self.flash.get(offset as usize..).unwrap_or_default();
            offset < FLASH_WINDOW.into() && !flash.starts_with(bytes)
        });
        Some(misplaced?.name().ok()?.into())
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
        let function = self.function_at(address).map(|name| format!(" in {name}"));
        format!("{address:#010x}{}", function.unwrap_or_default())
    }

    pub(super) fn function_at(&self, address: u64) -> Option<String> {
        let elf = object::File::parse(&*self.elf).ok()?;
        // A Thumb function's symbol has its lowest bit set.
        let holds = |start: u64, size| (start & !1..(start & !1) + size).contains(&address);
        let symbol = elf
            .symbols()
            .find(|symbol| holds(symbol.address(), symbol.size()))?;
        Some(demangle(symbol.name().ok()?))
    }
}

/// A function of Rust's or C++'s as its source names it. LTO adds a dot and more to a symbol.
pub(super) fn demangle(symbol: &str) -> String {
    if let Ok(name) = rustc_demangle::try_demangle(symbol) {
        return format!("{name:#}");
    }
    let symbol = symbol.split('.').next().unwrap_or(symbol);
    let options = DemangleOptions::new().no_params().no_return_type();
    let name = cpp_demangle::Symbol::new(symbol)
        .ok()
        .filter(|_| symbol.starts_with("_Z"));
    name.and_then(|name| name.demangle_with_options(&options).ok())
        .unwrap_or(symbol.into())
}

pub(super) fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = path.metadata().and_then(|found| match found.len() >> 20 {
        _ if !found.is_file() => Err(io::Error::other("it is not a regular file")),
        LARGEST_MIB.. => Err(io::Error::other(format!("it is over {LARGEST_MIB} MiB"))),
        _ => File::open(path)?.read_to_end(&mut bytes),
    });
    read.map(|_| bytes).map_err(|cause| {
        let advice = if cause.kind() == io::ErrorKind::NotFound {
            "; build it first"
        } else {
            ""
        };
        io::Error::other(format!(
            "cannot read the firmware {}: {cause}{advice}",
            path.display()
        ))
    })
}

/// Whether a section is part of the program, and not information about it.
pub(super) fn is_loaded(section: &ElfSection32<LittleEndian>) -> bool {
    let allocated = u64::from(SHF_ALLOC);
    matches!(section.flags(), SectionFlags::Elf { sh_flags } if sh_flags & allocated != 0)
}

impl fmt::Debug for Image {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}
