//! Glyphs, and the two fonts.

use core::ops::BitOr;

/// The lit segments of one digit. The low byte is the usual seven-segment code, so `0` is `0x3F`.
///
/// ```text
///  ---A---      ---A---
/// |       |    | \ | / |
/// F       B    F H J K B
/// |       |    |  \|/  |
///  ---G---      -G1 G2-
/// |       |    |  /|\  |
/// E       C    E L M N C
/// |       |    | / | \ |
///  ---D--- .    ---D--- .
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Glyph(pub u16);

impl Glyph {
    /// Nothing lit.
    pub const BLANK: Self = Self(0);
    /// The dot.
    pub const DOT: Self = Self(1 << 7);
    /// The colon on the digit's right.
    pub const COLON: Self = Self(1 << 15);
    /// What stands for a character that the font lacks: three bars.
    pub const UNKNOWN: Self = Self::of("adg");

    /// The glyph with the segments of these letters, in either case: `Glyph::of("bc")` is a `1`.
    ///
    /// `g` is the whole middle bar, and `1` and `2` are its halves. `.` and `:` are the dot and the
    /// colon. Other characters add nothing.
    pub const fn of(segments: &str) -> Self {
        let (mut bits, mut letters) = (0, segments.as_bytes());
        while let [letter, rest @ ..] = letters {
            bits |= match letter.to_ascii_lowercase() {
                letter @ b'a'..=b'f' => 1 << letter.wrapping_sub(b'a'),
                b'g' => 1 << 6 | 1 << 8,
                b'1' => 1 << 6,
                b'2' => 1 << 8,
                b'h' => 1 << 9,
                letter @ b'j'..=b'n' => 1 << 10 << letter.wrapping_sub(b'j'),
                b'.' => Self::DOT.0,
                b':' => Self::COLON.0,
                _ => 0,
            };
            letters = rest;
        }
        Self(bits)
    }
}

impl BitOr for Glyph {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Gives the glyph of a character, if it has one. To add to a font, wrap it:
///
/// ```
/// use led162x::text::{Font, Glyph, seven_segment};
///
/// const WITH_MICRO: Font = |c| match c {
///     'µ' => Some(Glyph::of("befg")),
///     _ => seven_segment(c),
/// };
/// ```
pub type Font = fn(char) -> Option<Glyph>;

macro_rules! font {
    ($character:expr, $mask:literal; $($pattern:pat => $segments:literal,)+) => {
        match $character {
            $($pattern => Some(const { Glyph(Glyph::of($segments).0 & $mask) }),)+
            _ => None,
        }
    };
}

/// Digits, letters and the signs that seven segments can suggest. A letter with one legible form
/// has it in both cases, so `B` shows as `b`; `K`, `M`, `V`, `W` and `X` are approximations.
pub const fn seven_segment(character: char) -> Option<Glyph> {
    font! { character, 0xFF;
        '0' => "abcdef", '1' => "bc", '2' => "abdeg", '3' => "abcdg", '4' => "bcfg",
        '5' => "acdfg", '6' => "acdefg", '7' => "abc", '8' => "abcdefg", '9' => "abcdfg",
        'A' | 'a' => "abcefg", 'B' | 'b' => "cdefg", 'C' => "adef", 'c' => "deg",
        'D' | 'd' => "bcdeg", 'E' | 'e' => "adefg", 'F' | 'f' => "aefg", 'G' | 'g' => "acdef",
        'H' => "bcefg", 'h' => "cefg", 'I' => "ef", 'i' => "e", 'J' | 'j' => "bcde",
        'K' | 'k' => "acefg", 'L' | 'l' => "def", 'M' | 'm' => "aceg", 'N' => "abcef", 'n' => "ceg",
        'O' => "abcdef", 'o' => "cdeg", 'P' | 'p' => "abefg", 'Q' | 'q' => "abcfg",
        'R' | 'r' => "eg", 'S' | 's' => "acdfg", 'T' | 't' => "defg", 'U' | 'V' => "bcdef",
        'u' | 'v' => "cde", 'W' | 'w' => "bdfg", 'X' | 'x' => "bcefg", 'Y' | 'y' => "bcdfg",
        'Z' | 'z' => "abdeg",
        ' ' => "", '-' => "g", '_' => "d", '=' => "dg", '°' => "abfg", '"' => "bf", '\'' => "b",
        '`' => "f", '[' | '(' => "adef", ']' | ')' => "abcd", '?' => "abeg", '!' => "b.",
        '/' => "beg", '\\' => "cfg", '|' => "ef", '^' => "abf",
    }
}

/// Digits, letters and most ASCII signs on fourteen segments. Small letters show as capitals.
pub const fn fourteen_segment(character: char) -> Option<Glyph> {
    font! { character.to_ascii_uppercase(), 0xFFFF;
        '0' => "abcdefkl", '1' => "bck", '2' => "abdeg", '3' => "abcd2", '4' => "bcfg",
        '5' => "acdfg", '6' => "acdefg", '7' => "abc", '8' => "abcdefg", '9' => "abcdfg",
        'A' => "abcefg", 'B' => "abcd2jm", 'C' => "adef", 'D' => "abcdjm", 'E' => "adef1",
        'F' => "aef1", 'G' => "acdef2", 'H' => "bcefg", 'I' => "adjm", 'J' => "bcde",
        'K' => "ef1kn", 'L' => "def", 'M' => "bcefhk", 'N' => "bcefhn", 'O' => "abcdef",
        'P' => "abefg", 'Q' => "abcdefn", 'R' => "abefgn", 'S' => "acd2h", 'T' => "ajm",
        'U' => "bcdef", 'V' => "efkl", 'W' => "bcefln", 'X' => "hkln", 'Y' => "hkm", 'Z' => "adkl",
        ' ' => "", '-' => "g", '_' => "d", '=' => "dg", '°' => "abfg", '"' => "fj", '\'' => "j",
        '`' => "h", '[' => "adef", ']' => "abcd", '(' | '<' => "kn", ')' | '>' => "hl",
        '{' => "ad1jm", '}' => "ad2jm", '?' => "ab2m", '!' => "bc.", '/' => "kl", '\\' => "hn",
        '|' => "jm", '^' => "ln", '+' => "gjm", '*' => "ghjklmn", '#' => "bcdgjm", '$' => "acdfgjm",
        '%' => "cfkl", '&' => "ade1hkn", '@' => "abdef2j",
    }
}
