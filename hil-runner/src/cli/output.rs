//! Standard output.

use std::io::{self, Write};

use super::Error;

/// Writes text to standard output, with control characters escaped.
pub(crate) fn print(text: &str) -> Result<(), Error> {
    with_stdout(|out| out.write_all(printable(text).as_bytes()))
}

/// Lends out standard output. A closed pipe is no error, so `hil ... | head` ends quietly and the
/// exit status is still the verdict.
pub(crate) fn with_stdout(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::usage(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Escapes control characters other than newlines, so that names from files cannot drive a terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && character != '\n' {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}
