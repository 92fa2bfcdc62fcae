//! Numbers as characters, without the several kilobytes of `core::fmt`.

/// A number to show, and how.
#[derive(Clone, Copy)]
pub(super) struct Number {
    pub(super) negative: bool,
    pub(super) magnitude: u32,
    pub(super) radix: u32,
    /// How many digits follow the dot.
    pub(super) decimals: usize,
}

impl Number {
    /// The characters, with zeros after the sign until they take `width` digits.
    pub(super) fn characters(self, width: usize) -> impl Iterator<Item = char> + Clone {
        let significant = (1..u32::BITS as usize)
            .take_while(|&place| self.above(place) != 0)
            .count();
        let first = significant
            .max(self.decimals)
            .max(width.saturating_sub(1).saturating_sub(self.negative.into()));
        let digits = (0..=first).rev().flat_map(move |place| {
            let digit = self.above(place).checked_rem(self.radix);
            let digit = digit.and_then(|digit| b"0123456789ABCDEF".get(digit as usize));
            let dot = (place == self.decimals && place > 0).then_some('.');
            digit.map(|&digit| char::from(digit)).into_iter().chain(dot)
        });
        self.negative.then_some('-').into_iter().chain(digits)
    }

    /// The magnitude without its last `place` digits.
    fn above(self, place: usize) -> u32 {
        (0..place).fold(self.magnitude, |rest, _| {
            rest.checked_div(self.radix).unwrap_or(0)
        })
    }
}
