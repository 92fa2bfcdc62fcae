//! The list of tests that embedded-test leaves in an image.
//!
//! Each is a 12-byte symbol in `.embedded_test`: the function's address, and the address and
//! length of its module path. The symbol's name is JSON with the rest.

use std::io;
use std::time::Duration;

use object::{Object, ObjectSection, ObjectSymbol};
use serde::Deserialize;

use super::Image;
use crate::bus::Chip;

/// For a test with no `#[timeout]`. The longest scenario takes about a second on boards.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(20);

/// One `#[test]` of the firmware.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Test {
    pub name: String,
    pub ignored: bool,
    pub should_panic: bool,
    timeout: Option<u32>,
    #[serde(skip)]
    pub module: String,
    #[serde(skip)]
    pub address: u32,
}

impl Test {
    /// The chip that a segment of the module path names.
    pub fn chip(&self) -> Option<Chip> {
        self.module.split("::").find_map(|part| part.parse().ok())
    }

    pub fn timeout(&self) -> Duration {
        let stated = self
            .timeout
            .map(|seconds| Duration::from_secs(seconds.into()));
        stated.unwrap_or(DEFAULT_TIMEOUT)
    }
}

pub(super) fn read(image: &Image) -> io::Result<Vec<Test>> {
    let elf = image.parse()?;
    let section = elf.section_by_name(".embedded_test");
    let section = section.ok_or_else(|| image.error("it has no embedded-test tests"))?;
    let word = |address: u64| {
        let bytes = section.data_range(address, 4).ok()??;
        Some(u32::from_le_bytes(bytes.try_into().ok()?))
    };
    if image.symbol("EMBEDDED_TEST_VERSION").and_then(word) != Some(1) {
        return Err(image.error("hil reads version 1 of embedded-test's format; use its 0.7"));
    }

    let test = |address: u64, json: &str| {
        let (start, length) = (word(address + 4)?.into(), word(address + 8)?.into());
        let mut loaded = elf.sections().filter(|section| section.address() > 1);
        let module = loaded.find_map(|section| section.data_range(start, length).ok()?)?;
        Some(Test {
            address: word(address)?,
            module: String::from_utf8(module.to_vec()).ok()?,
            ..serde_json::from_str(json).ok()?
        })
    };
    let mut tests = Vec::new();
    for symbol in elf.symbols() {
        let json = symbol.name().unwrap_or_default();
        if symbol.section_index() == Some(section.index()) && json.starts_with('{') {
            let unreadable = || image.error(format!("cannot read the test {json}"));
            tests.push(test(symbol.address(), json).ok_or_else(unreadable)?);
        }
    }
    tests.sort_by(|a, b| (&a.name, &a.module).cmp(&(&b.name, &b.module)));
    Ok(tests)
}
