//! What a script's failure tells and keeps.

use super::scripts::project;
use super::*;

/// The rows of the terminal's timeline, each with its time in seconds.
fn timeline(ran: &Ran) -> Vec<(f64, &str)> {
    let (_, rows) = ran.stdout.split_once("timeline:\n").unwrap();
    let rows = rows.lines().take_while(|row| row.starts_with(' '));
    rows.map(|row| {
        let (time, text) = row.trim().split_once("  ").unwrap();
        let seconds = time.split_once(':').map(|(minutes, seconds)| {
            60.0 * minutes.parse::<f64>().unwrap() + seconds.parse::<f64>().unwrap()
        });
        (seconds.unwrap_or(f64::NAN), text)
    })
    .collect()
}

#[test]
fn steps_presses_pictures_and_the_log_share_one_clock() {
    let steps = r#"{ wait = "1s" }, { press = "up", for = "700ms", times = 2 }, { expect = "7", within = "1s" }"#;
    let ran = project(&[("counts", steps)]).play("").ends(1, "timeline:");
    let rows = timeline(&ran);
    let time_of = |start: &str| rows.iter().find(|row| row.1.starts_with(start)).unwrap().0;
    assert!(rows.is_sorted_by_key(|row| row.0), "{rows:?}");
    assert_eq!(time_of("step 2   { press"), 1.0);
    assert_eq!(time_of("press    up"), 1.8);
    for (count, pressed) in [(1, 1.0), (2, 1.8)] {
        // The chip takes 19 ms to notice a key, and the firmware polls and debounces.
        let shown = time_of(&format!("picture  \" {count}\""));
        assert!((0.019..0.07).contains(&(shown - pressed)), "{rows:?}");
        let printed = time_of(&format!("log    | count {count}"));
        assert!((-0.002..0.011).contains(&(printed - shown)), "{rows:?}");
    }
    assert_eq!(rows.last(), Some(&(3.6, "FAILED   step 3")));
}

#[test]
fn a_busy_log_hides_no_picture_and_no_step() {
    let steps =
        r#"{ expect = "0" }, { press = "K1/KS9" }, { log = "line 1999 of" }, { expect = "7" }"#;
    let ran = project(&[("floods", steps)])
        .play("")
        .ends(1, "...  1961 earlier log lines")
        .ends(1, "log    | line 1999 of many")
        .ends(1, "picture  \" 0\"")
        .ends(1, "step 1   { expect");
    assert!(timeline(&ran).len() < 60);
}

#[test]
fn a_long_capture_keeps_its_end_unless_all_is_asked_for() {
    let steps = r#"{ wait = "100s" }, { press = "up" }, { expect = "2", within = "300ms" }"#;
    let desk = project(&[("long", steps)]);
    let vcd = "out/hk1628/oven__long.vcd";
    desk.play("")
        .ends(1, "to 1:40.5000; `--capture all` keeps every edge");
    let end = desk.read(vcd);
    assert!((15_900_000..=16_000_000).contains(&end.len()));
    desk.hil(&format!("check {vcd} --panel product/panel.toml"))
        .ends(0, "a late part of hk1628::oven::long")
        .ends(0, "\" 1\"");

    let ran = desk.play("--capture all").ends(1, "oven__long.vcd\n");
    assert!(!ran.stdout.contains("--capture"));
    let all = desk.read(vcd);
    assert!(all.len() > 17_000_000 && all.ends_with(&end[1000..]));
}

#[test]
fn what_follows_a_failure_does_not_push_out_what_led_to_it() {
    let steps = r#"{ expect = "0" }, { hold = "up" }, { wait = "12ms" }, { hold = "K1/KS9" }, { expect = "0", for = "1s" }"#;
    let ran = project(&[("floods", steps)]).play("").ends(1, "timeline:");
    let rows = timeline(&ran);
    let lines = Vec::from_iter(
        rows.iter()
            .filter_map(|row| row.1.strip_prefix("log    | ")),
    );
    assert_eq!(lines[..2], ["ready", "count 1"]);
    assert_eq!(lines.last(), Some(&"line 8 of many"));
}
