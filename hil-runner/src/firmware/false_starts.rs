//! An AVR's usual compilers are older than GCC 8, and say that a statement begins at each piece of its code.
//! Two kinds of piece can run although their line does not. The opcodes are from the AVR instruction set manual.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use object::{Object, ObjectSection};

use super::lines::Lines;

enum Piece {
    /// It only fills registers, so it may have been moved out of a branch or a loop.
    Arithmetic,
    /// It fills registers and jumps ahead to this address, which other lines may share.
    LeadsTo(u64),
}

/// `rows` has the code of each row of the line table.
pub(super) fn forget_false_starts(elf: &object::File, rows: &[Range<u64>], lines: &mut Lines) {
    let piece = |row: &Range<u64>| {
        let mut sections = elf.sections();
        let bytes =
            sections.find_map(|it| it.data_range(row.start, row.end - row.start).ok()?)?;
        let words = bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes);
        let rest = Vec::from_iter(words.skip_while(|&word| is_arithmetic(word)));
        let piece = match rest[..] {
            [] => Piece::Arithmetic,
            [rjmp @ 0xC000..=0xC7FF] => Piece::LeadsTo(row.end + 2 * u64::from(rjmp & 0x7FF)),
            _ => return None,
        };
        Some((row.start, piece))
    };
    let pieces: HashMap<u64, Piece> = rows.iter().filter_map(piece).collect();
    for line in lines.values_mut().flat_map(BTreeMap::values_mut) {
        for start in line.starts.clone() {
            if let Some(Piece::LeadsTo(tail)) = pieces.get(&start) {
                line.starts.retain(|start| start != tail);
            }
        }
        let is_movable = |start: &u64| matches!(pieces.get(start), Some(Piece::Arithmetic));
        if !line.starts.iter().all(is_movable) {
            line.starts.retain(|start| !is_movable(start));
        }
    }
}

/// The gap after 0x0F is CPSE, which skips.
fn is_arithmetic(opcode: u16) -> bool {
    match opcode >> 8 {
        0x94 | 0x95 => matches!(opcode & 0xF, 0..=3 | 5..=7 | 10),
        0x01..=0x0F | 0x14..=0x7F | 0x96 | 0x97 | 0x9C..=0x9F | 0xE0..=0xEF | 0xF8..=0xFB => true,
        _ => false,
    }
}
