//! The shortest way to make the chip's RAM match the frame buffer.
//!
//! Everything costs eight clocks: an address, a byte of data, a change of addressing. A run of
//! changed bytes therefore costs its length plus one. Sending an unchanged byte to join two runs
//! costs the same as the address that it saves, and saves a frame, so gaps of one are bridged.

use crate::buffer::Ram;
use crate::command::{Address, Addressing};

/// Yields each write of a flush: where it starts, and its bytes.
pub(crate) struct Plan<'a> {
    /// How the chip must be addressing for these writes.
    pub(crate) addressing: Addressing,
    /// The address of the first byte of `rest`, whose bit is the lowest of `pending`.
    address: u8,
    rest: &'a [u8],
    pending: u32,
}

impl<'a> Plan<'a> {
    pub(crate) fn new(wanted: &'a [u8], held: &Ram, present: Option<Addressing>) -> Self {
        let (mut changed, mut bit) = (0, 1u32);
        for (wanted, held) in wanted.iter().zip(&held.0) {
            if wanted != held {
                changed |= bit;
            }
            bit <<= 1;
        }

        // At a fixed address each of these bytes needs an address that a run would save. Leaving
        // that mode costs as much as one of them, so it pays from two on.
        let followers = changed & changed << 1;
        let at_most_one = followers & followers.wrapping_sub(1) == 0;
        let (addressing, pending) = if present == Some(Addressing::Fixed) && at_most_one {
            (Addressing::Fixed, changed)
        } else {
            (
                Addressing::AutoIncrement,
                changed | (changed << 1 & changed >> 1),
            )
        };
        Self {
            addressing,
            address: 0,
            rest: wanted,
            pending,
        }
    }

    fn take(&mut self, count: u8) -> Option<&'a [u8]> {
        let (taken, rest) = self.rest.split_at_checked(count.into())?;
        self.rest = rest;
        self.address = self.address.wrapping_add(count);
        self.pending = self.pending.wrapping_shr(count.into());
        Some(taken)
    }
}

impl<'a> Iterator for Plan<'a> {
    type Item = (Address, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        while self.pending & 1 == 0 {
            self.take(1)?;
        }
        let mut count = 1u8;
        if self.addressing == Addressing::AutoIncrement {
            // `trailing_ones` would link a library routine on a Cortex-M0+.
            while self.pending.wrapping_shr(count.into()) & 1 == 1 {
                count = count.wrapping_add(1);
            }
        }
        Some((Address(self.address), self.take(count)?))
    }
}
