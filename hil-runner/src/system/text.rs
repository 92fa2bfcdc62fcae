//! Keeps names, paths and logs from acting on whatever displays them.

/// Spells out, as Rust does, the control characters other than the newline, those that turn
/// the direction of a text, and the two other characters that XML 1.0 forbids (section 2.2).
pub(crate) fn visible(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' => escaped.push(character),
            '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}' => {
                escaped.extend(character.escape_default())
            }
            _ if character.is_control() => escaped.extend(character.escape_default()),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// [`visible`], with a backslash in whatever GitHub Actions would take for a command.
///
/// Its runner obeys `::` after any white space at the start of a line, and `##[` anywhere in one
/// (`ActionCommand.cs` in actions/runner).
pub(crate) fn printable(text: &str) -> String {
    let text = visible(text).replace("##[", r"##\[");
    let lines = text.split_inclusive('\n');
    let defused = lines.map(|line| match line.trim_start().starts_with("::") {
        true => line.replacen("::", r"\::", 1),
        false => line.into(),
    });
    defused.collect()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(
        "hk1628::refresh\n  | ::error::µ\n",
        "hk1628::refresh\n  | ::error::µ\n"
    )]
    #[case("::error::a\n::add-mask::b", "\\::error::a\n\\::add-mask::b")]
    #[case("a\n \u{A0}::error::b", "a\n \u{A0}\\::error::b")]
    #[case("a\r::error::b", r"a\r::error::b")]
    #[case("  | ###[error]a", r"  | ###\[error]a")]
    #[case("\x1b[2J\0\u{9B}\u{FFFF}", r"\u{1b}[2J\u{0}\u{9b}\u{ffff}")]
    #[case("a\u{202E}b\u{2066}", r"a\u{202e}b\u{2066}")]
    fn only_what_a_terminal_or_a_runner_would_obey_is_escaped(
        #[case] text: &str,
        #[case] printed: &str,
    ) {
        assert_eq!(printable(text), printed);
    }
}
