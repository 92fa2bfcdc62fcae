//! A script's `python`, on an image that declares a file system as MicroPython does.
//! `ci/programs/first-tests` has MicroPython itself read the files.

use rstest::rstest;

use super::scripts::{COUNTS, project};
use super::*;

const FLASH: u32 = 0x1000_0000;
const MAIN: &str = "print('this is main')";

fn flash(desk: &Desk) -> Vec<u8> {
    let output = desk.command("uf2 product/oven.toml").output().unwrap();
    let remarks = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{remarks}");
    let pages = output.stdout.chunks(512).map(|block| &block[32..][..256]);
    pages.flatten().copied().collect()
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// The product, with binary info that puts so many KiB of files at the end of so many MiB.
fn pico(flash_mib: u32, files_kib: u32) -> Desk {
    let desk = project(&[("counts", COUNTS)]);
    let mut flash = flash(&desk);
    let info = FLASH + flash.len() as u32;
    // No interrupt has these vectors.
    let header = words(&[0x7188_EBF2, info, info + 4, 0, 0xE71A_A390]);
    flash[0x1A8..][..header.len()].copy_from_slice(&header);
    let size = files_kib << 10;
    let start = FLASH + (flash_mib << 20) - size;
    flash.extend(words(&[info + 4, 0x504D_0007, info + 20, start, size]));
    flash.extend(b"MicroPython\0");
    let count = flash.len().div_ceil(256) as u32;
    let block = |(number, page): (u32, &[u8])| {
        let address = FLASH + 256 * number;
        let mut block = words(&[0x0A32_4655, 0x9E5D_5157, 0, address, 256, number, count, 0]);
        block.extend(page);
        block.resize(508, 0);
        [block, words(&[0x0AB1_6F30])].concat()
    };
    let uf2 = Vec::from_iter((0..).zip(flash.chunks(256)).flat_map(block));
    desk.write("product/pico.uf2", uf2);
    desk.edit(
        "product/oven.toml",
        "product.elf\"",
        "pico.uf2\"\npython = 'src'",
    );
    fs::create_dir_all(desk.path("product/src/lib")).unwrap();
    desk.write("product/src/main.py", MAIN);
    desk
}

fn place_of(text: &str, flash: &[u8]) -> Option<usize> {
    memchr::memmem::find(flash, text.as_bytes())
}

#[rstest]
#[case::pico(2, 1408)]
#[case::pico_w(2, 848)]
#[case::larger(4, 3072)]
fn the_files_go_where_the_firmware_says(#[case] flash_mib: u32, #[case] files_kib: u32) {
    let desk = pico(flash_mib, files_kib);
    desk.write("product/src/lib/panel.py", "this is a module");
    let flash = flash(&desk);
    let start = ((flash_mib << 20) - (files_kib << 10)) as usize;
    assert_eq!(flash.len(), (flash_mib << 20) as usize);
    assert_eq!(place_of("littlefs", &flash), Some(start + 8));
    assert!(place_of(MAIN, &flash) > Some(start));
    assert!(place_of("this is a module", &flash) > Some(start));
    desk.play("").ends(0, "1 passed");
}

#[test]
fn what_tools_leave_in_the_scripts_own_folder_changes_nothing() {
    let desk = pico(2, 64);
    desk.edit("product/oven.toml", "'src'", "'.'");
    desk.write("product/main.py", MAIN);
    let before = flash(&desk);
    for folder in [".git", "__pycache__", "my env"] {
        fs::create_dir(desk.path(&format!("product/{folder}"))).unwrap();
        desk.write(&format!("product/{folder}/pyvenv.cfg"), [0; 100_000]);
    }
    desk.write("product/new.toml", "");
    desk.edit("product/oven.toml", "version", "# edited\nversion");
    desk.hil("test product/oven.toml --bless --out product/results")
        .ends(0, "1 passed");
    assert!(flash(&desk) == before);
}

#[rstest]
#[case("target", true)]
#[case("captures/tones", true)]
#[case("target/hil", false)]
#[case("node_modules", false)]
fn a_folder_is_the_programs_unless_a_tool_made_it(#[case] folder: &str, #[case] is_kept: bool) {
    let desk = pico(2, 64);
    fs::create_dir_all(desk.path(&format!("product/src/{folder}"))).unwrap();
    desk.write(&format!("product/src/{folder}/a.txt"), "what it holds");
    assert_eq!(place_of("what it holds", &flash(&desk)).is_some(), is_kept);
}

#[test]
fn a_byte_order_mark_is_kept_and_explained() {
    let desk = pico(2, 64);
    desk.write("product/src/main.py", "\u{FEFF}import time");
    assert!(place_of("\u{FEFF}import time", &flash(&desk)).is_some());
    desk.play("")
        .ends(0, "main.py starts with a byte order mark");
}

#[rstest]
#[case("'src'", "'source'", "there is no folder product/source")]
#[case("'src'", "'src/main.py'", "name the folder that has main.py")]
#[case("'src'", "'src/lib'", "has no main.py or boot.py")]
#[case("'src'", "''", "line 3: `python` names a folder")]
#[case("'src'", "'src'\nmcu = 'host'", "for MicroPython on the RP2040")]
#[case("'src'", "'src'\nflash-size = '1MiB'", "more than the `flash-size`")]
#[case("pico.uf2", "product.elf", "product.elf is not MicroPython")]
fn a_mistake_is_refused(#[case] from: &str, #[case] to: &str, #[case] words: &str) {
    let desk = pico(2, 64);
    desk.edit("product/oven.toml", from, to);
    desk.play("").assert_refused(&[words]);
}

#[rstest]
#[case::in_bytes(1, 1 << 36)]
#[case::in_blocks(20, 200)]
fn files_that_do_not_fit_are_refused(#[case] count: u32, #[case] size: u64) {
    let desk = pico(2, 64);
    for number in 0..count {
        let file = fs::File::create(desk.path(&format!("product/src/{number}.bin")));
        file.unwrap().set_len(size).unwrap();
    }
    desk.play("")
        .assert_refused(&["do not fit into MicroPython's 64 KiB", ".bin, which has"]);
}

#[cfg(unix)]
#[test]
fn a_link_is_followed_unless_it_loops() {
    let desk = pico(2, 64);
    let link = |target, name| std::os::unix::fs::symlink(target, desk.path(name)).unwrap();
    desk.write("shared.py", "this is shared");
    link("../../shared.py", "product/src/shared.py");
    link("nowhere", "product/src/.#main.py");
    assert!(place_of("this is shared", &flash(&desk)).is_some());
    link("..", "product/src/lib/up");
    desk.play("").assert_refused(&["lib/up leads back"]);
}
