use core::fmt::Write;

use led162x::chip::Hk1628;
use led162x::layout::{Digit, Layout, Wiring};
use led162x::text::Align::{self, Center, Left, Right, ZeroPadded};
use led162x::text::{Glyph, Panel, fourteen_segment, seven_segment};
use led162x::{FrameBuffer, Grid::*, InputError, Segment, Segment::*, layout};
use rstest::rstest;

const PINS: [Segment; 8] = [S1, S2, S3, S4, S5, S6, S7, S8];
const FOUR: Layout<Hk1628> = layout!(Wiring::new(&[
    Digit::common_cathode(G1, PINS),
    Digit::common_cathode(G2, PINS),
    Digit::common_cathode(G3, PINS),
    Digit::common_cathode(G4, PINS),
]));

/// The usual seven-segment codes, written out apart from the font.
const CODES: [(u16, char); 19] = [
    (0x3F, '0'),
    (0x06, '1'),
    (0x5B, '2'),
    (0x4F, '3'),
    (0x66, '4'),
    (0x6D, '5'),
    (0x7D, '6'),
    (0x07, '7'),
    (0x7F, '8'),
    (0x6F, '9'),
    (0x77, 'A'),
    (0x7C, 'b'),
    (0x39, 'C'),
    (0x5E, 'd'),
    (0x79, 'E'),
    (0x71, 'F'),
    (0x40, '-'),
    (0x00, ' '),
    (0x49, '≡'),
];

/// Draws on a panel that showed `8888`, and reads it back as a person would.
fn shown(draw: impl FnOnce(&mut Panel<'_>)) -> String {
    let mut buffer = FrameBuffer::new();
    buffer.panel(&FOUR).unwrap().text("8888", Left).unwrap();
    draw(&mut buffer.panel(&FOUR).unwrap());
    let read = |grid| {
        let bits = buffer.grid(grid).0;
        let (_, character) = CODES.iter().find(|(code, _)| *code == bits & 0x7F).unwrap();
        format!("{character}{}", if bits & 0x80 == 0 { "" } else { "." })
    };
    [G1, G2, G3, G4].map(read).concat()
}

#[rstest]
#[case("1.2", Left, "1.2  ")]
#[case("1,2", Right, "  1.2")]
#[case("1", Center, " 1  ")]
#[case("", Right, "    ")]
#[case(".5", Right, "   .5")]
#[case("1..", Left, "1. .  ")]
#[case("12:34", Left, "12.34")]
#[case("1.2.3.4.", Left, "1.2.3.4.")]
#[case::unknown_characters("1é\n😀", Left, "1≡≡≡")]
fn text_is_set_and_aligned_by_digits(
    #[case] text: &str,
    #[case] align: Align,
    #[case] expected: &str,
) {
    assert_eq!(shown(|panel| panel.text(text, align).unwrap()), expected);
    assert_eq!(shown(|panel| panel.print(text, align).unwrap()), expected);
}

#[rstest]
#[case(-42, 0, Right, " -42")]
#[case(-42, 0, Left, "-42 ")]
#[case(-42, 0, ZeroPadded, "-042")]
#[case(9999, 0, ZeroPadded, "9999")]
#[case(1000, 0, Right, "1000")]
#[case(5, 2, Right, " 0.05")]
#[case(-5, 2, Right, "-0.05")]
#[case(0, 1, ZeroPadded, "000.0")]
#[case(5678, 3, Center, "5.678")]
fn numbers_keep_their_sign_and_dot(
    #[case] value: i32,
    #[case] decimals: u8,
    #[case] align: Align,
    #[case] expected: &str,
) {
    assert_eq!(
        shown(|panel| panel.fixed(value, decimals, align).unwrap()),
        expected
    );
}

#[rstest]
#[case(0xABCD, Left, "AbCd")]
#[case(0xEF, ZeroPadded, "00EF")]
#[case(0, Right, "   0")]
fn hex_has_legible_letters(#[case] value: u32, #[case] align: Align, #[case] expected: &str) {
    assert_eq!(shown(|panel| panel.hex(value, align).unwrap()), expected);
}

#[test]
fn what_does_not_fit_is_refused_and_changes_nothing() {
    let after = shown(|panel| {
        let results = [
            panel.text("12345", Left),
            panel.text("1234..", Left),
            panel.print(12345, Right),
            panel.integer(-1000, ZeroPadded),
            panel.integer(i32::MIN, Right),
            panel.fixed(1, 4, Right),
            panel.fixed(1, u8::MAX, Right),
            panel.hex(u32::MAX, Right),
        ];
        assert_eq!(results, [Err(InputError::Overflow); 8]);
    });
    assert_eq!(after, "8888");
}

#[test]
fn write_replaces_the_old_text_and_folds_a_dot_across_calls() {
    let after = shown(|panel| {
        write!(panel, "{}", 1).unwrap();
        write!(panel, ".{}", 5).unwrap();
    });
    assert_eq!(after, "1.5  ");
}

#[test]
fn write_shows_what_fits_and_fails() {
    assert_eq!(
        shown(|panel| assert!(write!(panel, "{}", 123_456).is_err())),
        "1234"
    );
}

#[test]
fn scrolling_text_comes_in_from_the_right_and_leaves_on_the_left() {
    let steps = ["   1.", "  1.2", " 1.2 ", "1.2  ", "2   ", "    "];
    for (step, expected) in steps.into_iter().enumerate() {
        assert_eq!(
            shown(|panel| assert_eq!(panel.scroll("1.2", step), step < 5)),
            expected
        );
    }
    assert_eq!(
        shown(|panel| assert!(!panel.scroll("1.2", usize::MAX))),
        "    "
    );
}

#[test]
fn one_digit_changes_by_itself() {
    let after = shown(|panel| {
        panel.set_char(1, '1').unwrap();
        panel.set_glyph(3, Glyph::of("g") | Glyph::DOT).unwrap();
    });
    assert_eq!(after, "818-.");
}

#[test]
fn a_font_of_ones_own_replaces_the_built_in_one() {
    let mut buffer = FrameBuffer::new();
    let font = |character| (character == '§').then_some(Glyph::of("ad"));
    let mut panel = buffer.panel(&FOUR).unwrap().with_font(font);
    panel.text("§1", Left).unwrap();
    assert_eq!(
        [0, 1, 4].map(|position| panel.glyph(position)),
        [Some(Glyph(0x09)), Some(Glyph(0x49)), None]
    );
}

#[test]
fn seven_segments_have_every_letter_and_digit() {
    let mut characters = ('0'..='9').chain('a'..='z').chain('A'..='Z');
    assert_eq!(
        characters.find(|&c| !matches!(seven_segment(c), Some(Glyph(1..0x80)))),
        None
    );
}

#[test]
fn fourteen_segments_tell_every_letter_and_digit_apart() {
    let glyphs = ('0'..='9')
        .chain('A'..='Z')
        .map(|c| fourteen_segment(c).unwrap());
    assert_eq!(glyphs.collect::<std::collections::HashSet<_>>().len(), 36);
}
