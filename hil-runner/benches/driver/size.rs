//! What the driver adds to an empty Cortex-M0+ program.

use std::path::PathBuf;

use object::elf::{SHF_ALLOC, SHF_WRITE};
use object::{Object, ObjectSection, SectionFlags};

const FLASH_TARGET: u64 = 1536;
const RAM_TARGET: u64 = 48;

/// Links a program of `firmware-under-test/probes`.
fn build(example: &str) -> PathBuf {
    let built = hil_runner::firmware::build(&[["--example", example]]);
    built.expect("it builds").remove(0)
}

/// The bytes of flash and of static RAM.
fn footprint(example: &str) -> (u64, u64) {
    let elf = std::fs::read(build(example)).unwrap();
    let (mut flash, mut ram) = (0, 0);
    for section in object::File::parse(&*elf).unwrap().sections() {
        let SectionFlags::Elf { sh_flags, .. } = section.flags() else {
            continue;
        };
        let has = |flag| sh_flags & u64::from(flag) != 0;
        if has(SHF_ALLOC) {
            flash += section.file_range().map_or(0, |(_, size)| size);
            ram += if has(SHF_WRITE) { section.size() } else { 0 };
        }
    }
    (flash, ram)
}

/// Returns whether the targets are met.
pub fn print() -> bool {
    let (empty, basic) = (footprint("probe_empty"), footprint("probe_basic"));
    let (flash, ram) = (basic.0 - empty.0, basic.1 - empty.1);
    println!("Start-up, refresh and key read on a Cortex-M0+, at opt-level \"s\" with LTO");
    println!("  flash       {flash:5} bytes  (target {FLASH_TARGET})");
    println!("  static RAM  {ram:5} bytes  (target {RAM_TARGET})");
    build("probe_no_panic");
    println!("  The blocking driver links with no path to a panic.");
    flash <= FLASH_TARGET && ram <= RAM_TARGET
}
