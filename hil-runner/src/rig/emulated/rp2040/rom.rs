//! A stand-in for the boot ROM: its header and function table, with the functions done in Rust.
//!
//! It has what probe-rs's flash algorithm and the HALs look up, and it boots as silicon does: only
//! from flash whose second-stage loader has the right checksum. The loader itself is not run.

use std::ops::Range;

use super::{Rp2040, Step, rom_library};
use crate::firmware::has_rp2040_loader;

pub(super) const STACK: u32 = 0x2004_2000;
pub(super) const RESET: u32 = 0x40;
const LOOK_UP: u32 = 0x42;
const FIRST_FUNCTION: u32 = 0x50;
const TABLE: u16 = 0x80;

/// For flash: connect, leave XIP, erase, program, flush the cache, enter XIP. Then the library.
const FUNCTIONS: [&[u8; 2]; 14] = [
    b"IF", b"EX", b"RE", b"RP", b"FC", b"CX", b"P3", b"R3", b"L3", b"T3", b"MS", b"S4", b"MC",
    b"C4",
];

/// The tables for `f32` and `f64`, one after the other, and the routines that they point to.
const FLOAT_TABLES: u32 = 0x100;
const FLOAT_TABLE_SIZE: u32 = 0x80;
const FLOAT_ROUTINES: Range<u32> = 0x200..0x200 + 2 * FLOAT_TABLE_SIZE;

const VECTOR_TABLE: u32 = 0x1000_0100;

pub(super) fn image() -> Vec<u8> {
    let mut rom = [STACK, RESET | 1, RESET | 1, RESET | 1]
        .map(u32::to_le_bytes)
        .concat();
    rom.extend(b"Mu\x01\x03");
    rom.extend(
        [TABLE, TABLE, LOOK_UP as u16 | 1]
            .map(u16::to_le_bytes)
            .concat(),
    );
    rom.resize(TABLE.into(), 0);
    for (index, code) in FUNCTIONS.into_iter().enumerate() {
        rom.extend(code);
        rom.extend((address(index) as u16).to_le_bytes());
    }
    rom.resize(FLOAT_TABLES as usize, 0);
    let routines = FLOAT_ROUTINES.step_by(4);
    rom.extend(routines.flat_map(|routine| (routine | 1).to_le_bytes()));
    rom.resize(rp2040_emu::ROM_SIZE, 0);
    rom
}

fn address(index: usize) -> u32 {
    (FIRST_FUNCTION + 2 * index as u32) | 1
}

/// Does what the ROM has at the program counter.
#[cold]
pub(super) fn call(chip: &mut Rp2040) -> Step {
    let pc = chip.cpu.regs.pc();
    let [r0, r1, r2, ..] = chip.cpu.regs.r.map(|register| register as usize);
    let function = FUNCTIONS
        .get(pc.wrapping_sub(FIRST_FUNCTION) as usize / 2)
        .copied();
    match (pc, function) {
        (LOOK_UP, _) => {
            chip.cpu.regs.r[0] = match &(r1 as u16).to_le_bytes() {
                b"SF" => FLOAT_TABLES,
                b"SD" => FLOAT_TABLES + FLOAT_TABLE_SIZE,
                code => FUNCTIONS
                    .iter()
                    .position(|&own| own == code)
                    .map_or(0, address),
            }
        }
        _ if FLOAT_ROUTINES.contains(&pc) => {
            let offset = pc - FLOAT_ROUTINES.start;
            let double = offset >= FLOAT_TABLE_SIZE;
            if rom_library::float(chip, double, offset % FLOAT_TABLE_SIZE).is_none() {
                return Step::Breakpoint;
            }
        }
        (_, Some(b"RE")) => chip
            .flash
            .iter_mut()
            .skip(r0)
            .take(r1)
            .for_each(|byte| *byte = 0xFF),
        (_, Some(b"RP")) => {
            // Programming only clears bits.
            for (byte, from) in chip.flash.iter_mut().skip(r0).take(r2).zip(r1 as u32..) {
                *byte &= chip.io.bus.read8(from);
            }
        }
        (_, Some(b"FC")) => {
            chip.io.bus.memory.load_flash(&chip.flash);
            chip.cpu.invalidate_decode_cache_all();
        }
        (_, Some(b"IF" | b"EX" | b"CX")) => {}
        (_, Some(code)) => rom_library::integer(chip, code),
        _ => return boot(chip),
    }
    chip.cpu.regs.set_pc(chip.cpu.regs.lr() & !1);
    Step::Ran
}

fn boot(chip: &mut Rp2040) -> Step {
    if std::mem::take(&mut chip.rescued) || !has_rp2040_loader(&chip.flash) {
        chip.cpu.halt();
        return Step::Asleep;
    }
    let bus = &mut chip.io.bus;
    bus.ppb[0].vtor = VECTOR_TABLE;
    let (stack, reset) = (bus.read32(VECTOR_TABLE), bus.read32(VECTOR_TABLE + 4));
    chip.cpu.regs.set_sp(stack);
    chip.cpu.regs.msp = stack;
    chip.cpu.regs.set_pc(reset & !1);
    Step::Ran
}
