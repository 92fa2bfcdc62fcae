//! `hil run --elf`, on a program that knows nothing of the driver or the bench.

use std::sync::OnceLock;

use rstest::rstest;

use super::*;

const SNAPSHOT: &str = "captures/hk1628/foreign__wire__turns_off.snap";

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
        .ends(0, "4 passed; 0 failed; 3 skipped; 4 ignored");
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
        desk.write(path, desk.read(SNAPSHOT));
    }
    desk.cargo_test("wire::turns_off").ends(1, "1 orphaned");
    desk.cargo_test("wire::turns_off --bless")
        .ends(0, &format!("deleted the orphaned snapshot {own}"));
    assert!(!desk.path(&own).exists() && desk.path(&other).exists());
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
#[case::nothing_matches("nothing", 0, "0 passed; 0 failed; 0 ignored; 11 filtered out")]
#[case::only_ignored_ones_match("too_fast", 0, "1 ignored; 10 filtered out")]
#[case::libtests_name("--exact tm1638::turns_off wire::turns_off", 0, "2 passed")]
#[case::skip("wire --skip spi --skip clock", 0, "1 passed")]
#[case::an_editor(
    "wire::turns_off --exact --nocapture",
    0,
    "  | turning the display off"
)]
#[case::terse("wire -q --test-threads=1 --color never", 0, "\nii...\n")]
#[case::cargo_bench("--bench", 0, "0 passed")]
#[case::an_error(
    "returns --include-ignored",
    1,
    "Test exited with Err(..): Err(\"no such digit\")"
)]
#[case::corrupt_ram("tramples --ignored", 1, "the target hard-faulted")]
#[case::a_long_burst("outruns --ignored", 0, "would overflow the sniffer on boards")]
#[case::absent_chip("--rig rig.toml tm1638", 2, "has no tm1638")]
#[case::other_format("--format json", 2, "pretty, terse")]
fn libtests_flags_work(#[case] arguments: &str, #[case] status: i32, #[case] words: &str) {
    project()
        .cargo_test(&format!("{arguments} --bless"))
        .ends(status, words);
}

#[test]
fn the_list_is_libtests() {
    let desk = project();
    let listed = desk.cargo_test("--list --format terse --ignored").stdout;
    assert_eq!(
        listed,
        "hk1628::logic::returns_an_error: test\nhk1628::logic::tramples_its_log: test\nhk1628::wire::is_too_fast: test\nhk1628::wire::outruns_the_sniffer: test\n"
    );
    assert_eq!(desk.cargo_test("--list").stdout.lines().count(), 11);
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
