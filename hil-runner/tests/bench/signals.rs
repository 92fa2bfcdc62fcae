//! What snapshots and reports keep of inputs and outputs, on `firmware-under-test/scripted/kettle.rs`.

use super::scripts::project;
use super::*;

const SIGNALS: &str = "inputs.lid = { pin = 6, active = 'low' }
outputs.heater = { pin = 7 }
outputs.buzzer = { pin = 8 }
[[test]]
name = 'boils'
steps = [{ expect = '0' }, { set = { lid = true }, then = '100ms' }, { press = 'up' }, { power-cut = '1s', then = '200ms' }]
";

pub fn kettle() -> Desk {
    let desk = project(&[]);
    let built = hil_runner::firmware::build(&[["--example", "kettle"]]).unwrap();
    fs::copy(&built[0], desk.path("product/product.elf")).unwrap();
    desk.write(
        "product/oven.toml",
        desk.read("product/oven.toml") + SIGNALS,
    );
    desk
}

#[test]
fn a_snapshot_has_each_set_and_each_change_of_an_output_and_a_tone_once() {
    let desk = kettle();
    desk.play("--bless").ends(0, "1 snapshot blessed");
    let snapshot = desk.read("product/captures/hk1628/oven__boils.snap");
    let kinds = ["set ", "press ", "power ", "output "];
    let lines = snapshot
        .lines()
        .filter(|line| kinds.iter().any(|kind| line.starts_with(kind)));
    let expected = [
        "set      lid = true",
        "press    up (K1/KS1)",
        "power    cut",
        "output   heater true",
        "output   heater false",
        "output   heater true",
        "output   buzzer 2kHz at 50%",
        "output   buzzer false",
    ];
    assert_eq!(Vec::from_iter(lines), expected);
    assert!(
        desk.read("out/report.html")
            .contains("<code>buzzer 2kHz at 50%</code>")
    );

    desk.edit("product/oven.toml", "pin = 8", "pin = 10");
    desk.play("").ends(1, "-output   buzzer 2kHz at 50%");
}
