//! `hil run --elf`, on a program that knows nothing of the driver or the bench.

use std::sync::OnceLock;

use object::{Object, ObjectSection};
use rstest::rstest;

use super::*;

const SNAPSHOT: &str = "captures/hk1628/foreign__wire__turns_off.snap";

/// As release 0ef0053 wrote them, with no word of their program.
const UNOWNED: &str = "---\nsource: hil\n---\ncontrol  80\n";

fn elf() -> &'static [u8] {
    static BUILT: OnceLock<Vec<u8>> = OnceLock::new();
    BUILT.get_or_init(|| {
        let built = hil_runner::firmware::build(&[["--test", "foreign"]]).unwrap();
        fs::read(&built[0]).unwrap()
    })
}

/// A crate's folder with the program in it.
fn project() -> Desk {
    let desk = Desk::new();
    desk.write("Cargo.toml", "");
    desk.write("tests.elf", elf());
    desk
}

impl Desk {
    /// As cargo calls a runner: the program, and then libtest's arguments.
    fn cargo_test(&self, arguments: &str) -> Ran {
        self.hil(&format!("run --chip hk1628 --elf tests.elf {arguments}"))
    }
}

/// Replaces bytes with as many others.
fn patched(from: &[u8], to: &[u8]) -> Vec<u8> {
    let mut elf = elf().to_vec();
    let places: Vec<usize> = memchr::memmem::find_iter(&elf, from).collect();
    assert!(!places.is_empty());
    for at in places {
        elf[at..at + from.len()].copy_from_slice(to);
    }
    elf
}

#[test]
fn snapshots_are_kept_in_the_crate_and_then_pass() {
    let desk = project();
    desk.cargo_test("")
        .ends(1, &format!("{SNAPSHOT} is missing"));
    assert!(
        desk.read(&format!("{SNAPSHOT}.new"))
            .contains("control  80")
    );
    desk.cargo_test("--bless").ends(0, "8 snapshots blessed");

    let ran = desk
        .cargo_test("")
        .ends(0, "4 passed; 0 failed; 3 skipped; 6 ignored");
    ran.ends(0, "test tm1638::turns_off ... ok")
        .ends(0, "test hk1628::wire::is_too_fast ... ignored")
        .ends(
            0,
            "skipped, it passed on the target, with nothing on the wire",
        )
        .names_its_rig_first_and_last("emulated");
    let spi = desk.read("captures/hk1628/foreign__wire__writes_in_spi_mode_0.snap");
    assert!(spi.contains("control  83"), "{spi}");
    assert!(desk.path("target/hil/foreign/report.html").exists());
    let capture = "target/hil/foreign/hk1628/foreign__wire__turns_off.vcd";
    desk.hil(&format!("check {capture} --chip hk1628"))
        .ends(0, "pass");
}

#[test]
fn under_nextest_each_test_keeps_its_report() {
    let desk = project();
    for test in ["turns_off", "writes_in_spi_mode_0"] {
        let arguments = format!("run --chip hk1628 --elf tests.elf --exact hk1628::wire::{test}");
        desk.command(&arguments)
            .env("NEXTEST", "1")
            .output()
            .unwrap();
    }
    for test in ["turns_off", "writes_in_spi_mode_0"] {
        let report = desk.read(&format!(
            "target/hil/foreign/hk1628__wire__{test}/junit.xml"
        ));
        assert!(report.contains(test), "{report}");
    }
}

#[test]
fn a_broken_rule_fails_unless_it_is_allowed() {
    let desk = project();
    desk.cargo_test("too_fast --ignored --bless")
        .ends(1, "error[clk-period]");
    assert!(!desk.path("captures").exists());
    desk.cargo_test("too_fast --ignored --bless --allow pw-clk,clk-period,clk-stb,setup")
        .ends(0, "warning[clk-period]");
}

#[test]
fn only_this_programs_orphans_are_its_business() {
    let desk = project();
    desk.cargo_test("wire::turns_off --bless")
        .ends(0, "1 passed");
    let [own, other] =
        ["foreign", "other"].map(|name| format!("captures/hk1628/{name}__gone.snap"));
    for path in [&own, &other] {
        desk.write(path, UNOWNED);
    }
    desk.cargo_test("wire::turns_off").ends(1, "1 orphaned");
    desk.cargo_test("wire::turns_off --bless")
        .ends(0, &format!("deleted the orphaned snapshot {own}"));
    assert!(!desk.path(&own).exists() && desk.path(&other).exists());
}

#[test]
fn a_test_that_a_feature_leaves_out_keeps_its_snapshot() {
    let desk = project();
    desk.cargo_test("wire::turns_off --bless")
        .ends(0, "1 passed");
    let gated = "captures/hk1628/foreign__wire__beeps.snap";
    desk.write(gated, desk.read(SNAPSHOT));
    fs::create_dir(desk.path("tests")).unwrap();
    desk.write(
        "tests/foreign.rs",
        "#[cfg(feature = \"buzzer\")]\n#[test]\nfn beeps() {}\n",
    );
    desk.cargo_test("wire::turns_off --bless")
        .ends(0, "1 passed");
    assert!(desk.path(gated).exists());
    desk.write(
        "tests/foreign.rs",
        "#[cfg(feature = \"buzzer\")]\n#[test]\nfn rings() {}\nfn beeps() {}\n",
    );
    desk.cargo_test("wire::turns_off").ends(1, "1 orphaned");
}

#[test]
fn blessing_leaves_the_snapshots_of_a_program_whose_name_starts_like_this_ones() {
    let desk = project();
    desk.cargo_test("wire::turns_off --bless")
        .ends(0, "1 passed");
    let ours = desk.read(SNAPSHOT);
    let files = [
        ("foreign__more__tests__a", UNOWNED.into(), true),
        (
            "foreign__wire__b",
            ours.replace("\"foreign\"", "\"foreign__wire\""),
            true,
        ),
        ("foreign__wire__c", UNOWNED.into(), false),
        ("foreign__module_that_is_gone__d", ours, false),
    ];
    let path = |name| format!("captures/hk1628/{name}.snap");
    files
        .iter()
        .for_each(|(name, text, _)| desk.write(&path(name), text));
    desk.cargo_test("wire::turns_off --bless")
        .ends(0, "2 snapshots deleted");
    for (name, _, is_kept) in &files {
        assert_eq!(desk.path(&path(name)).exists(), *is_kept, "{name}");
    }
}

#[test]
fn silence_proves_nothing_unless_it_is_meant() {
    let desk = project();
    desk.cargo_test("logic")
        .ends(3, "STB on 8, CLK on 2 and DIO on 4");
    desk.cargo_test("logic --allow-silence").ends(0, "3 passed");

    fs::create_dir_all(desk.path("captures/hk1628")).unwrap();
    desk.write(
        "captures/hk1628/foreign__logic__the_rom_calculates.snap",
        "---\n---\n",
    );
    desk.cargo_test("the_rom --allow-silence --bless")
        .ends(1, "not one whole byte");
}

#[test]
fn firmware_on_another_strobe_is_told_the_rigs_pins() {
    project()
        .cargo_test("wire::turns_off --rig missing.toml --rig rig.toml --allow-silence")
        .ends(1, "STB fell 0 times, CLK 8 and DIO 1; the firmware must use the rig's pins for the hk1628: STB on 5");
}

#[rstest]
#[case::nothing_matches("nothing", 0, "0 passed; 0 failed; 0 ignored; 13 filtered out")]
#[case::only_ignored_ones_match("too_fast", 0, "1 ignored; 12 filtered out")]
#[case::libtests_name("--exact tm1638::turns_off wire::turns_off", 0, "2 passed")]
#[case::skip("wire --skip spi --skip clock", 0, "1 passed")]
#[case::an_editor(
    "wire::turns_off --exact --nocapture",
    0,
    "  | turning the display off"
)]
#[case::terse("wire -q --test-threads=1 --color never", 0, "\niiii...\n")]
#[case::cargo_bench("--bench", 0, "0 passed")]
#[case::an_error(
    "returns --include-ignored",
    1,
    "Test exited with Err(..): Err(\"no such digit\")"
)]
#[case::corrupt_ram("tramples --ignored", 1, "the target hard-faulted")]
#[case::a_long_burst("outruns --ignored", 0, "may outrun the sniffer on boards")]
#[case::absent_chip("--rig rig.toml tm1638", 2, "has no tm1638")]
#[case::other_format("--format json", 2, "pretty, terse")]
fn libtests_flags_work(#[case] arguments: &str, #[case] status: i32, #[case] words: &str) {
    project()
        .cargo_test(&format!("{arguments} --bless"))
        .ends(status, words);
}

#[rstest]
#[case("stand-in = true", "in_time", 0, "1 passed")]
#[case("stand-in = true", "too_early", 1, "the keys were misread")]
#[case("stand-in = true\nanswers-early = true", "too_early", 0, "1 passed")]
#[case("", "in_time", 3, "it presses keys, which needs `stand-in = true`")]
fn a_test_presses_keys_on_a_stand_in_and_must_wait_for_each_bit(
    #[case] keys: &str,
    #[case] test: &str,
    #[case] status: i32,
    #[case] words: &str,
) {
    let (desk, chip) = (project(), format!("stb = 8\n{keys}"));
    desk.write("rig.toml", Desk::rig().replace("stb = 5", &chip));
    desk.cargo_test(&format!("--rig rig.toml --ignored --bless {test}"))
        .ends(status, words);
}

#[test]
fn a_key_that_the_chip_lacks_fails_the_test() {
    let desk = project();
    desk.write("tests.elf", patched(b"K1/KS1", b"K3/KS1"));
    desk.cargo_test("--ignored in_time")
        .ends(1, "its keys run from K1/KS1 to K2/KS10");
}

#[test]
fn the_list_is_libtests() {
    let desk = project();
    let listed = desk.cargo_test("--list --format terse --ignored").stdout;
    assert_eq!(
        listed,
        "hk1628::logic::returns_an_error: test\nhk1628::logic::tramples_its_log: test\nhk1628::wire::is_too_fast: test\nhk1628::wire::outruns_the_sniffer: test\nhk1628::wire::reads_a_key_in_time: test\nhk1628::wire::reads_a_key_too_early: test\n"
    );
    assert_eq!(desk.cargo_test("--list").stdout.lines().count(), 13);
}

#[test]
fn a_test_that_names_no_chip_needs_one() {
    project()
        .hil("--elf tests.elf")
        .ends(2, "names none; add `--chip`");
}

#[rstest]
#[case::empty(Vec::new(), "not a whole 32-bit ELF file")]
#[case::for_the_host(fs::read(env!("CARGO_BIN_EXE_hil")).unwrap(), "not a whole 32-bit ELF file")]
#[case::cut_short(elf()[..elf().len() / 2].to_vec(), "not a whole 32-bit ELF file")]
#[case::no_tests(
    patched(b".embedded_test", b".embedded_rest"),
    "has no embedded-test tests"
)]
#[case::a_path_for_a_name(patched(b"\"turns_off\"", b"\"../../off\""), "cannot read the test")]
#[case::risc_v(
    patched(b"\x02\0\x28\0\x01\0\0\0", b"\x02\0\xF3\0\x01\0\0\0"),
    "another architecture"
)]
#[case::no_loader(
    patched(b"\x00\xb5\x32\x4b", b"\0\0\0\0"),
    "lacks a second-stage loader"
)]
fn a_file_that_cannot_run_is_refused(#[case] bytes: Vec<u8>, #[case] words: &str) {
    let desk = project();
    desk.write("tests.elf", bytes);
    desk.cargo_test("").ends(2, words);
}

/// Changes one word in the header of the segment that holds `.text`.
fn with_segment_field(field: usize, change: fn(u32) -> u32) -> Vec<u8> {
    let mut bytes = elf().to_vec();
    let word = |at: usize| u32::from_le_bytes(elf()[at..at + 4].try_into().unwrap());
    let file = object::File::parse(elf()).unwrap();
    let (text, _) = file.section_by_name(".text").unwrap().file_range().unwrap();
    let mut headers = (word(0x1C) as usize..).step_by(32);
    let holds_text =
        |&at: &usize| (word(at + 4)..word(at + 4) + word(at + 16)).contains(&(text as u32));
    let at = headers.find(holds_text).unwrap() + 4 * field;
    bytes[at..at + 4].copy_from_slice(&change(word(at)).to_le_bytes());
    bytes
}

const TYPE: usize = 0;
const OFFSET: usize = 1;
const LOAD_ADDRESS: usize = 3;
const FILE_SIZE: usize = 4;

#[rstest]
#[case::starts_outside_the_file(OFFSET, |_| 0x7000_0000, "lies outside the file")]
#[case::ends_outside_the_file(FILE_SIZE, |_| u32::MAX, "lies outside the file")]
#[case::shifted(OFFSET, |offset| offset - 4, "no segment loads the whole of")]
#[case::truncated(FILE_SIZE, |size| size / 2, "no segment loads the whole of")]
#[case::empty(FILE_SIZE, |_| 0, "no segment loads the whole of")]
#[case::not_loaded(TYPE, |_| 0, "no segment loads the whole of")]
#[case::overgrown(FILE_SIZE, |size| size + 4, "larger than its place")]
#[case::overlapping(LOAD_ADDRESS, |address| address - 4, "overlaps another")]
#[case::elsewhere(LOAD_ADDRESS, |_| 0x1010_0000, "is not loaded where it is run")]
#[case::past_the_flash(LOAD_ADDRESS, |_| 0x10FF_FFF0, "past the end of 16 MiB")]
#[case::wrapping_round(LOAD_ADDRESS, |_| u32::MAX, "has no memory")]
fn a_corrupt_segment_is_bad_input_and_no_rig_fault(
    #[case] field: usize,
    #[case] change: fn(u32) -> u32,
    #[case] words: &str,
) {
    let desk = project();
    desk.write("tests.elf", with_segment_field(field, change));
    desk.cargo_test("").ends(2, words);
}

#[rstest]
#[case::spinning(0xE7FE)]
#[case::asleep(0xBF30)]
fn a_hang_before_main_is_told_once_and_not_retried(#[case] instruction: u16) {
    let file = object::File::parse(elf()).unwrap();
    let (text, entry) = (file.section_by_name(".text").unwrap(), file.entry() & !1);
    let at = (text.file_range().unwrap().0 + entry - text.address()) as usize;
    let (desk, mut bytes) = (project(), elf().to_vec());
    bytes[at..at + 2].copy_from_slice(&instruction.to_le_bytes());
    desk.write("tests.elf", bytes);
    let ran = desk.cargo_test("--test-threads 2").ends(4, "in Reset");
    let told = ran.stdout + &ran.stderr;
    assert_eq!(told.matches("did not start").count(), 1, "{told}");
    assert!(!told.contains("retr"), "{told}");
}

#[rstest]
#[case::unknown("STM99", "run --elf tests.elf", "probe-rs knows no target \"STM99\"")]
#[case::vague("STM32F401", "run --elf tests.elf", "choose one of: STM32F401CB")]
#[case::other_memory("nRF52840_xxAA", "run --elf tests.elf", "where that has no memory")]
#[case::our_scenarios("STM32F401RETx", "run", "runs only your own firmware")]
fn the_target_is_any_chip_of_probe_rs(
    #[case] chip: &str,
    #[case] command: &str,
    #[case] words: &str,
) {
    let desk = project();
    let rig = Desk::rig().replace("kind = \"emulated\"", "");
    desk.write("rig.toml", format!("{rig}\n[target]\nchip = \"{chip}\"\n"));
    desk.hil(&format!("{command} --rig rig.toml"))
        .ends(2, words);
}

const SLOW_CHIP: &str =
    "version = 1\nname = \"slow\"\nlike = \"hk1628\"\n[limits]\npw-stb = \"1s\"\npw-clk = \"1s\"\n";

#[test]
fn a_chip_file_takes_the_place_of_the_chip_that_it_is_like() {
    let desk = project();
    desk.write("slow.toml", SLOW_CHIP);
    desk.write(
        "rig.toml",
        Desk::rig()
            .replace("hk1628", "slow.toml")
            .replace("stb = 5", "stb = 8"),
    );
    for flags in ["--chip slow.toml", "--rig rig.toml"] {
        let ran = desk.hil(&format!(
            "run {flags} --elf tests.elf --exact wire::turns_off"
        ));
        ran.ends(1, "test slow::wire::turns_off ... FAILED")
            .ends(1, "pw-clk");
    }
}

#[test]
fn a_module_that_is_called_after_a_later_chip_keeps_its_released_meaning() {
    let desk = project();
    desk.write("tests.elf", patched(b"tm1638", b"tm1616"));
    desk.cargo_test("--list")
        .ends(0, "hk1628::tm1616::turns_off: test");
    desk.hil("run --chip tm1616 --elf tests.elf --list")
        .ends(0, "\ntm1616::turns_off: test");
}

#[test]
fn a_run_with_a_panel_shows_its_pictures() {
    let desk = project();
    desk.write(
        "panel.toml",
        "version = 1\nchip = \"hk1628\"\n[icons]\nheat = \"G1/S1\"\n",
    );
    let ran = desk.hil("run --panel panel.toml --elf tests.elf --exact wire::turns_off");
    ran.ends(1, "picture  [] off");
}
