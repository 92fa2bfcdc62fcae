//! `hil init --script`. `ci/programs/first-tests`, `ci/host/run` and `ci/avr/run` give it other firmware.

use rstest::rstest;

use super::scripts::project;
use super::*;

const INIT: &str = "init --script product/product.elf";

#[test]
fn the_script_has_the_pins_the_first_picture_and_a_press_and_passes() {
    let desk = project(&[]);
    let ran = desk.hil(&format!("{INIT} --panel product/panel.toml"));
    let script = ran.ends(0, "the script passes").stdout;
    for words in [
        "pins = { stb = 5, clk = 2, dio = 4 }",
        "name = \"first_picture\"\nsteps = [\n  { expect = \"0\" },\n]",
        "  { press = \"up\" },\n  { expect = \"1\" },\n]",
    ] {
        assert!(script.contains(words), "{script}");
    }
    desk.write("app.toml", script);
    desk.hil("test app.toml --out out").ends(0, "2 passed");
}

#[test]
fn without_a_panel_it_suggests_what_fits_and_passes_all_the_same() {
    let desk = project(&[]);
    let ran = desk.hil(INIT).ends(0, "suits these chips");
    let chips = ran.line("# The traffic suits");
    assert!(
        chips.contains("hk1628") && !chips.contains("tm1638"),
        "{chips}"
    );
    desk.write("app.toml", ran.stdout);
    desk.hil("test app.toml --out out").ends(0, "2 passed");
}

#[test]
fn a_broken_rule_is_allowed_and_told() {
    let desk = project(&[]);
    let ran = desk.hil(&format!("{INIT} --panel led-and-key"));
    let ran = ran.ends(0, "warning: the firmware breaks `read-overrun`");
    ran.assert_prints("# The firmware breaks `read-overrun`");
    assert!(ran.line("allow = ").contains("\"read-overrun\""));
    desk.write("app.toml", ran.stdout);
    desk.hil("test app.toml --out out").ends(0, "0 failed");
}

#[cfg(target_os = "linux")]
#[test]
fn paths_start_from_the_folder_that_the_script_goes_to() {
    let desk = project(&[]);
    fs::create_dir(desk.path("my tests")).unwrap();
    let odd = "product/Jo's \"öven\".elf";
    fs::rename(desk.path("product/product.elf"), desk.path(odd)).unwrap();
    let mut init = desk.command("init --panel product/panel.toml --script");
    let file = fs::File::create(desk.path("my tests/app.toml")).unwrap();
    Ran::from(init.arg(odd).stdout(file).output().unwrap()).ends(0, "passes");
    let test = desk
        .command("test --out out")
        .arg("my tests/app.toml")
        .output();
    Ran::from(test.unwrap()).ends(0, "2 passed");
}

#[test]
fn an_image_with_no_bus_gets_no_script() {
    let desk = Desk::new();
    desk.hil("sniffer-uf2").ends(0, "sniffer.uf2");
    let ran = desk.hil("init --script sniffer.uf2");
    assert_eq!(ran.ends(1, "sent no frame for an LED chip").stdout, "");
}

#[rstest]
#[case("init --script absent.elf", "build it first")]
#[case("init --script product/panel.toml", "no ELF, UF2 or Intel HEX")]
#[case("init --script main.py", "with `--python`")]
#[case(
    "init --script product/product.elf --python product",
    "is not MicroPython"
)]
#[case("init --script product/product.elf --mcu uno", "it is for the RP2040")]
#[case("init --script product/product.elf --panel led-and-kye", "led-and-key")]
#[case("init --script product/product.elf --app", "cannot be used with")]
#[case("init --script product/product.elf oven", "cannot be used with")]
#[case("init --panel led-and-key", "--script")]
#[case("init", "<DIR>")]
fn a_mistake_is_refused(#[case] line: &str, #[case] words: &str) {
    project(&[]).hil(line).assert_refused(&[words]);
}
