//! The boot ROM's memory, bit and floating-point routines, which the HALs call in place of the
//! compiler's own. They take no time here, so they never hide a missing delay.

use super::Rp2040;

/// Does the function of the ROM's table that has this code.
pub(super) fn integer(chip: &mut Rp2040, code: &[u8; 2]) {
    let [r0, r1, r2, ..] = chip.cpu.regs.r;
    chip.cpu.regs.r[0] = match code {
        b"P3" => r0.count_ones(),
        b"R3" => r0.reverse_bits(),
        b"L3" => r0.leading_zeros(),
        b"T3" => r0.trailing_zeros(),
        _ => {
            // A wild length ends at the first address with nothing behind it.
            _ = (0..r2).try_for_each(|offset| {
                let byte = match code {
                    b"MC" | b"C4" => chip.read(r1.wrapping_add(offset), 1)?,
                    _ => r1,
                };
                chip.write(r0.wrapping_add(offset), 1, byte)
            });
            r0
        }
    };
}

/// Does the function at a byte offset of the table for `f32` or `f64`, as rp2040-hal's `rom_data`
/// lists them. `None` for the fixed-point ones, which no HAL calls by itself.
pub(super) fn float(chip: &mut Rp2040, double: bool, offset: u32) -> Option<()> {
    let registers = &mut chip.cpu.regs.r;
    let word = registers[0];
    let [long, second] =
        [0, 2].map(|n| u64::from(registers[n + 1]) << 32 | u64::from(registers[n]));
    let [a, b] = match double {
        true => [long, second].map(f64::from_bits),
        false => [word, registers[1]].map(|bits| f32::from_bits(bits).into()),
    };
    let bits = |double: bool, value: f64| match double {
        true => value.to_bits(),
        false => (value as f32).to_bits().into(),
    };
    let own = |value: f64| bits(double, value);
    let result = match offset {
        0x00 => own(a + b),
        0x04 => own(a - b),
        0x08 => own(a * b),
        0x0C => own(a / b),
        0x18 => own(a.sqrt()),
        0x1C => a.floor() as i32 as u64,
        0x24 => (a.floor() as u32).into(),
        0x2C => own((word as i32).into()),
        0x34 => own(word.into()),
        0x3C => own(a.cos()),
        0x40 => own(a.sin()),
        0x44 => own(a.tan()),
        0x4C => own(a.exp()),
        0x50 => own(a.ln()),
        0x54 => (i64::from(a > b) - i64::from(a < b)) as u64,
        0x58 => own(a.atan2(b)),
        0x5C => own(long as i64 as f64),
        0x64 => own(long as f64),
        0x6C => a.floor() as i64 as u64,
        0x74 => a.floor() as u64,
        0x7C => bits(!double, a),
        _ => return None,
    };
    (registers[0], registers[1]) = (result as u32, (result >> 32) as u32);
    Some(())
}
