//! The calls that led to an address on a Cortex-M, from an ELF file's debug information.

use std::collections::BTreeMap;
use std::path::Path;

use addr2line::Context;
use addr2line::gimli::{
    BaseAddresses, CfaRule, DebugFrame, Dwarf, EndianSlice, LittleEndian, RegisterRule,
    UnwindContext, UnwindSection,
};
use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};

use super::Image;
use super::image::demangle;

/// A stack that has overflowed holds far more calls than anyone reads.
const MOST_CALLS: usize = 24;

pub(crate) const SP: usize = 13;
pub(crate) const LR: usize = 14;
pub(crate) const PC: usize = 15;

/// R0 to R15.
pub(crate) type Registers = [u32; 16];

/// A function that was running, which may have been inlined into the next.
#[derive(Debug)]
pub(crate) struct Call {
    pub function: String,
    /// Its file and line.
    pub place: Option<String>,
}

/// Whether a function only deals with a panic, an abort or a failed assertion: in Rust, the pico-sdk,
/// newlib, C++, MicroPython or STM32's HAL.
pub(crate) fn is_panic_handler(function: &str) -> bool {
    const NAMES: [&str; 16] = [
        "rust_begin_unwind",
        "unwrap_failed",
        "expect_failed",
        "_defmt_panic",
        "__defmt_default_panic",
        "panic",
        "panic_unsupported",
        "hard_assertion_failure",
        "abort",
        "__assert_func",
        "__assert_fail",
        "__stack_chk_fail",
        "std::terminate",
        "nlr_jump_fail",
        "__fatal_error",
        "Error_Handler",
    ];
    let crates = [
        "core::option::",
        "core::result::",
        "__rustc::",
        "defmt::export::",
        "defmt::",
    ];
    let name = crates.iter().find_map(|path| function.strip_prefix(path));
    function.starts_with("core::panicking::") || NAMES.contains(&name.unwrap_or(function))
}

pub(super) type Section<'a> = EndianSlice<'a, LittleEndian>;

impl Image {
    /// Where its panic handlers start. A linker may merge one that only loops with any other such
    /// function, so an address that has another name too is left out.
    pub fn panic_handlers(&self) -> Vec<u32> {
        let mut handlers = BTreeMap::new();
        let elf = self.parse();
        let symbols = elf.iter().flat_map(|elf| elf.symbols());
        for symbol in
            symbols.filter(|symbol| symbol.kind() == SymbolKind::Text && symbol.is_definition())
        {
            let name = demangle(symbol.name().unwrap_or_default());
            *handlers.entry(symbol.address() as u32 & !1).or_insert(true) &=
                is_panic_handler(&name);
        }
        handlers.retain(|_, is_handler| *is_handler);
        handlers.into_keys().collect()
    }

    /// The innermost call first. It ends where the file says no more, so a UF2 file gives none.
    pub fn backtrace(
        &self,
        mut registers: Registers,
        mut read: impl FnMut(u32) -> Option<u32>,
    ) -> Vec<Call> {
        let lines = self.lines();
        let mut frames = DebugFrame::from(self.debug_section(".debug_frame"));
        frames.set_address_size(4);

        let (mut calls, mut address) = (Vec::new(), registers[PC]);
        while calls.len() < MOST_CALLS {
            let here = self.functions_at(lines.as_ref(), address.into());
            if here.is_empty() {
                break;
            }
            calls.extend(here);
            let Some(caller) = unwind(&frames, address, &registers, &mut read) else {
                break;
            };
            // The return address lies just after the call, and has the Thumb bit.
            let call = (caller[LR] & !1).wrapping_sub(1);
            if (call, caller[SP]) == (address, registers[SP]) {
                break;
            }
            (address, registers) = (call, caller);
        }
        calls
    }

    /// For an engine, which finds the addresses of the calls by itself.
    pub fn calls_through(&self, addresses: &[u64]) -> Vec<Call> {
        let lines = self.lines();
        let calls = addresses
            .iter()
            .flat_map(|&address| self.functions_at(lines.as_ref(), address));
        let mut calls = Vec::from_iter(calls);
        // On the host, the Arduino API has no lines, and the functions of hil.h only pass a call on.
        let is_users = |call: &Call| call.place.is_some() && !call.function.starts_with("hil_");
        if self.launch.as_ref().is_some_and(|launch| launch.is_native) && calls.iter().any(is_users)
        {
            calls.retain(is_users);
        }
        calls.truncate(MOST_CALLS);
        calls
    }

    /// The function that has this address, after those that are inlined there.
    fn functions_at(&self, lines: Option<&Context<Section>>, address: u64) -> Vec<Call> {
        let Some(function) = self.function_at(address) else {
            return Vec::new();
        };
        let inlined = lines.map(|lines| calls_at(lines, address));
        let place = None;
        inlined
            .filter(|inlined| !inlined.is_empty())
            .unwrap_or(vec![Call { function, place }])
    }

    fn lines(&self) -> Option<Context<Section<'_>>> {
        Context::from_dwarf(self.dwarf()?).ok()
    }

    pub(super) fn dwarf(&self) -> Option<Dwarf<Section<'_>>> {
        Dwarf::load(|id| Ok::<_, ()>(self.debug_section(id.name()))).ok()
    }

    fn debug_section(&self, name: &str) -> Section<'_> {
        let elf = object::File::parse(&*self.elf).ok();
        let data = elf.and_then(|elf| elf.section_by_name(name)?.data().ok());
        Section::new(data.unwrap_or_default(), LittleEndian)
    }
}

fn calls_at(lines: &Context<Section>, address: u64) -> Vec<Call> {
    let (mut calls, here) = (Vec::new(), std::env::current_dir().unwrap_or_default());
    let mut found = lines.find_frames(address).skip_all_loads().ok();
    while let Some(frame) = found.as_mut().and_then(|frames| frames.next().ok()?) {
        let Some(name) = frame.function.as_ref().and_then(|own| own.raw_name().ok()) else {
            continue;
        };
        let place = frame.location.and_then(|place| {
            let file = Path::new(place.file?);
            // Of a file that lies elsewhere, only its folder and its name are given.
            let base = Some(&*here).filter(|here| file.starts_with(here));
            let file = file.strip_prefix(base.or(file.ancestors().nth(2))?).ok()?;
            Some(format!("{}:{}", file.display(), place.line?))
        });
        let function = demangle(&name);
        calls.push(Call { function, place });
    }
    calls
}

/// The registers as the function at `address` would leave them on its return.
fn unwind(
    frames: &DebugFrame<Section>,
    address: u32,
    registers: &Registers,
    read: &mut impl FnMut(u32) -> Option<u32>,
) -> Option<Registers> {
    let (bases, mut context) = (BaseAddresses::default(), UnwindContext::new());
    let cie = DebugFrame::cie_from_offset;
    let row = frames.unwind_info_for_address(&bases, &mut context, address.into(), cie);
    let row = row.ok()?;
    let &CfaRule::RegisterAndOffset { register, offset } = row.cfa() else {
        return None;
    };
    let frame = registers
        .get(usize::from(register.0))?
        .wrapping_add(offset as u32);
    let mut caller = *registers;
    for (register, rule) in row.registers() {
        match (caller.get_mut(usize::from(register.0)), rule) {
            (Some(own), RegisterRule::Offset(at)) => *own = read(frame.wrapping_add(*at as u32))?,
            (Some(own), RegisterRule::Undefined) => *own = 0,
            _ => {}
        }
    }
    caller[SP] = frame;
    Some(caller)
}
