//! `hil test`, on `firmware-under-test/scripted/product.rs`. `ci/programs` tries other toolchains.

use std::sync::OnceLock;

use rstest::rstest;

use super::*;

const PANEL: &str = r#"version = 1
chip = "hk1628"
digits = ["G1", "G2"]
segments = ["S1", "S2", "S3", "S4", "S5", "S6", "S7"]
[keys]
up = "K1/KS1"
"#;

const HEAD: &str = r#"version = 1
firmware = "product.elf"
panel = "panel.toml"
pins = { stb = 5, clk = 2, dio = 4 }
"#;

pub const COUNTS: &str = r#"{ expect = "0" }, { press = "up", times = 2 }, { expect = "2" }"#;
pub const SNAPSHOT: &str = "product/captures/hk1628/oven__counts.snap";

/// The script is in a folder below the current one. The steps of its first test are on line 7.
pub fn project(tests: &[(&str, &str)]) -> Desk {
    static BUILT: OnceLock<PathBuf> = OnceLock::new();
    let build = || hil_runner::firmware::build(&[["--example", "product"]]);
    let (desk, elf) = (
        Desk::new(),
        BUILT.get_or_init(|| build().unwrap().remove(0)),
    );
    fs::create_dir(desk.path("product")).unwrap();
    fs::copy(elf, desk.path("product/product.elf")).unwrap();
    desk.write("product/panel.toml", PANEL);
    let test =
        |(name, steps): &(&str, &str)| format!("[[test]]\nname = {name:?}\nsteps = [{steps}]\n");
    desk.write(
        "product/oven.toml",
        String::from(HEAD) + &String::from_iter(tests.iter().map(test)),
    );
    desk
}

impl Desk {
    pub fn play(&self, arguments: &str) -> Ran {
        self.hil(&format!("test product/oven.toml --out out {arguments}"))
    }

    pub fn edit(&self, name: &str, from: &str, to: &str) {
        let text = self.read(name);
        assert!(text.contains(from), "{text}");
        self.write(name, text.replace(from, to));
    }
}

#[test]
fn every_kind_of_step_passes_and_two_runs_give_the_same_captures() {
    let holds = r#"{ expect = "0" }, { hold = "up" }, { expect = "1" }, { release = "up" }, { expect = "1", for = "300ms" }"#;
    let logs = r#"{ log = "ready" }, { press = ["up", "K1/KS2"] }, { log = "count 1" }, { log = "semihosted 2" }"#;
    let floods = r#"{ expect = "0" }, { press = "K1/KS9" }, { log = "line 0 of" }, { log = "line 1999 of" }"#;
    let recovers = r#"{ expect = "0" }, { brown-out = true }, { expect = { on = false }, within = "0s" },
        { expect = "0", not-before = "100ms", within = "250ms" }"#;
    let tests = [
        ("counts", COUNTS),
        ("holds", holds),
        ("logs", logs),
        ("floods", floods),
        ("recovers", recovers),
    ];
    let desk = project(&tests);
    let [first, second] = [1, 3].map(|threads| {
        desk.play(&format!("--test-threads {threads}"))
            .ends(0, "test hk1628::oven::counts ... ok, ends with \" 2\"")
            .ends(0, "5 passed; 0 failed")
            .names_its_rig_first_and_last("the simulated bench");
        tests.map(|(name, _)| desk.read(&format!("out/hk1628/oven__{name}.vcd")))
    });
    assert!(first == second);
    desk.hil("check out/hk1628/oven__counts.vcd --panel product/panel.toml")
        .ends(0, "pass");
}

#[test]
fn a_failure_names_its_step_in_every_report() {
    let desk = project(&[(
        "counts",
        "{ wait = \"100ms\" }, { press = \"up\" },\n{ expect = \"7\", within = \"300ms\" }",
    )]);
    let mut run = desk.command("test product/oven.toml --out out");
    let cause = "oven.toml:8: expected \"7\" within 300ms, but the panel shows \" 1\"";
    Ran::from(run.env("GITHUB_ACTIONS", "true").output().unwrap())
        .ends(1, cause)
        .ends(1, "step 3, from 300ms after reset: { expect = \"7\"")
        .ends(1, "  | count 1")
        .ends(1, "oven.toml,line=8,title=hk1628%3A%3Aoven%3A%3Acounts::");
    let quoted = cause.replace('"', "&quot;");
    assert!(desk.read("out/junit.xml").contains(&quoted));
    let page = desk.read("out/report.html");
    assert!(page.contains(&quoted) && page.contains("line 7<") && page.contains("line 8, failed"));
}

#[rstest]
#[case::panic(3, &["the firmware panicked in product::give_up (scripted/product.rs:", "the count is 1", "product::count"])]
#[case::bad_read(4, &["hard-faulted on a read from a bad or unaligned address", "in product::misread"])]
#[case::hang(5, &["the bus has been quiet for", "product::hang"])]
#[case::not_modelled(6, &["the boot ROM's USB loader, which the emulator does not model"])]
#[case::endless_printing(7, &["semihosting calls in a second"])]
#[case::exit(8, &["the firmware exited with status 3"])]
fn firmware_that_stops_is_told_why_and_where(#[case] key: u8, #[case] words: &[&str]) {
    let steps = format!(
        r#"{{ expect = "0" }}, {{ press = "K1/KS{key}" }}, {{ expect = "1", within = "1.1s" }}"#
    );
    let ran = project(&[("stops", &steps)]).play("");
    words.iter().fold(ran, |ran, words| ran.ends(1, words));
}

#[rstest]
#[case::with_an_expectation(r#"{ expect = "0", within = "200ms" }"#)]
#[case::with_steps_that_cannot_fail(r#"{ wait = "200ms" }"#)]
fn a_silent_bus_fails_and_says_which_pins_moved(#[case] steps: &str) {
    let desk = project(&[("counts", steps)]);
    desk.edit("product/oven.toml", "stb = 5", "stb = 29");
    desk.play("")
        .ends(1, "STB (GP29) fell 0 times")
        .ends(1, "the pins that moved are GP2, GP4, GP5");
}

#[rstest]
#[case::dio_elsewhere(COUNTS, "dio = 16", 1, "DIO carried no data. STB (GP5) fell")]
#[case::dio_elsewhere_unawaited("{ wait = '150ms' }", "dio = 16", 1, "moved are GP2, GP4, GP5")]
#[case::over_at_reset(
    "{ expect = { on = false } }",
    "dio = 4",
    1,
    "every step held at reset"
)]
#[case::a_named_pin(COUNTS, "dio = 'GP4'", 2, "plain number of a GPIO")]
#[case::traceback(
    "{ expect = '0' }, { press = 'K1/KS10' }",
    "dio = 4",
    1,
    "error[exception]"
)]
#[case::too_brief(
    "{ expect = '0' }, { press = 'up', for = '1us' }",
    "dio = 4",
    1,
    "error[unread-key]"
)]
#[case::hang(
    "{ expect = '0' }, { press = 'K1/KS5' }",
    "dio = 4",
    1,
    "add `allow = [\"stopped\"]`"
)]
fn a_common_slip_is_told_its_cause(
    #[case] steps: &str,
    #[case] dio: &str,
    #[case] status: i32,
    #[case] words: &str,
) {
    let desk = project(&[("slips", steps)]);
    desk.edit("product/oven.toml", "dio = 4", dio);
    desk.play("").ends(status, words);
}

#[test]
fn rules_are_judged_throughout_unless_allowed() {
    let desk = project(&[("counts", COUNTS)]);
    let strict = "version = 1\nname = \"strict\"\nlike = \"hk1628\"\n[limits]\npw-clk = \"5us\"";
    desk.write("product/strict.toml", strict);
    desk.edit("product/panel.toml", "hk1628", "strict.toml");
    desk.play("--bless")
        .ends(1, "error[pw-clk]")
        .ends(1, r#"add `allow = ["pw-clk"]`"#);
    assert!(!desk.path("product/captures").exists());
    desk.play("--allow pw-clk").ends(0, "warning[pw-clk]");
    desk.edit(
        "product/oven.toml",
        "steps =",
        "allow = [\"pw-clk\"]\nsteps =",
    );
    desk.play("").ends(0, "warning[pw-clk]");
}

#[test]
fn a_snapshot_is_compared_once_it_is_blessed_and_goes_with_its_test() {
    let desk = project(&[("counts", COUNTS)]);
    desk.play("").ends(0, "1 passed");
    assert!(!desk.path("product/captures").exists());
    desk.play("--bless").ends(0, "1 snapshot blessed");
    let story = "picture  \" 0\" on, brightness 7\npress    up (K1/KS1)\npicture  \" 1\"";
    assert!(
        desk.read(SNAPSHOT).contains(story),
        "{}",
        desk.read(SNAPSHOT)
    );

    desk.edit("product/oven.toml", "{ press", "{ wait = \"1s\" }, { press");
    desk.play("").ends(0, "1 passed");
    desk.edit(SNAPSHOT, "\" 1\"", "\" 9\"");
    desk.play("").ends(1, "+picture  \" 1\"");
    desk.play("")
        .ends(1, "the pictures, key presses or transactions differ");

    desk.edit("product/oven.toml", "counts", "adds");
    desk.play("").ends(1, "orphaned snapshot");
    desk.play("--bless").ends(0, "1 snapshot deleted");
    assert!(!desk.path(SNAPSHOT).exists());
}

#[test]
fn tests_are_chosen_as_for_hil_run() {
    let desk = project(&[
        ("up", COUNTS),
        ("up_twice", COUNTS),
        ("down", COUNTS),
        ("a/b", COUNTS),
    ]);
    for (arguments, names) in [
        ("UP", &["up", "up_twice"][..]),
        ("up --exact", &["up"]),
        ("--skip twice", &["up", "down", "a/b"]),
        ("a/b", &["a/b"]),
        ("--partition 2/2", &["up_twice", "a/b"]),
    ] {
        let lines = names.iter().map(|name| format!("hk1628::oven::{name}\n"));
        assert_eq!(
            desk.play(&format!("--list {arguments}")).stdout,
            String::from_iter(lines)
        );
    }
    desk.play("dwon").ends(2, "the nearest name is \"down\"");
    desk.play("product/oven.toml")
        .ends(2, "give each script once");
    desk.play("down")
        .ends(0, "1 passed; 0 failed; 3 filtered out");
}

#[test]
fn a_uf2_file_runs_and_a_bad_image_is_refused_before_anything_does() {
    let desk = project(&[("runs", r#"{ wait = "50ms" }"#)]);
    desk.hil("sniffer-uf2").ends(0, "sniffer.uf2");
    desk.play("--firmware sniffer.uf2")
        .ends(1, "nothing on the wire");

    let uf2 = fs::read(desk.path("sniffer.uf2")).unwrap();
    desk.write("short.uf2", &uf2[..uf2.len() - 512]);
    desk.write(
        "short.elf",
        &fs::read(desk.path("product/product.elf")).unwrap()[..5000],
    );
    for (image, cause) in [
        ("short.uf2", "the UF2 file is truncated"),
        ("short.elf", "not a whole 32-bit ELF file"),
        ("rig.toml", "no ELF, UF2 or Intel HEX file"),
        ("absent.elf", "build it first"),
    ] {
        assert_eq!(
            desk.play(&format!("--firmware {image}"))
                .ends(2, cause)
                .stdout,
            ""
        );
    }
}

#[test]
fn a_rig_file_replaces_the_pins_and_its_stand_in_presses_the_keys() {
    let desk = project(&[("counts", COUNTS)]);
    desk.edit("product/oven.toml", "stb = 5", "stb = 29");
    desk.write("rig.toml", Desk::rig() + "stand-in = true");
    desk.play("--rig rig.toml")
        .ends(0, "1 passed")
        .names_its_rig_first_and_last("no real chip took part");
    desk.write("rig.toml", Desk::rig().replace("hk1628", "tm1638"));
    desk.play("--rig rig.toml").ends(2, "has no hk1628");
    desk.write("rig.toml", Desk::rig().replace("[sniffer]", ""));
    desk.play("--rig rig.toml").ends(2, "has no Pico sniffer");
}

#[test]
fn the_files_of_the_release_still_play_and_match_their_snapshot() {
    let desk = project(&[]);
    let released = workspace().join("captures/released/486d6ba");
    let snapshot = "captures/oven28/oven__counts.snap";
    fs::create_dir_all(desk.path("product/captures/oven28")).unwrap();
    for name in ["oven.toml", "panel.toml", "chip.toml", snapshot] {
        fs::copy(released.join(name), desk.path("product").join(name)).unwrap();
    }
    desk.play("").ends(0, "matches its snapshot");
    desk.edit(&format!("product/{snapshot}"), "\" 2\"", "\" 9\"");
    desk.play("").ends(1, "-picture  \" 9\"");
}

#[test]
fn verbose_output_tells_what_is_done_with_the_probe_the_port_and_the_bench() {
    let desk = project(&[("counts", COUNTS)]);
    assert_eq!(desk.play("").stderr, "");
    desk.write("rig.toml", Desk::rig() + "stand-in = true");
    let mut by_variable = desk.command("test product/oven.toml --out out --rig rig.toml");
    let by_variable = Ran::from(by_variable.env("RUST_LOG", "debug").output().unwrap());
    for ran in [desk.play("--rig rig.toml -v"), by_variable] {
        for words in [
            "checking the bench",
            "flashing",
            "asking the sniffer",
            "applying",
        ] {
            assert!(ran.stderr.contains(words), "no {words:?} in {ran:?}");
            assert!(!ran.stdout.contains(words));
        }
    }
}
