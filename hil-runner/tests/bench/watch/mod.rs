//! `hil watch`, through a pseudo-terminal and through a pipe.

mod record;
mod sniffer;
mod terminal;

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{fs, thread};

use rstest::rstest;
use serde_json::{Value, json};
use serialport::TTYPort;

use crate::{Desk, Ran, signal};
use sniffer::{Host, Sniffer};
use terminal::Terminal;

const WATCH: &str = "watch --port sniffer --panel led-and-key";
const NO_KEY: [u8; 4] = [0; 4];
const S2: [u8; 4] = [0, 1, 0, 0];
const TEXT_14: [u8; 2] = [0x86, 0x66];
const TEXT_7: [u8; 1] = [0x07];

/// The three middle lines of `1.4` in large digits.
const LARGE_14: [&str; 3] = ["    ┃  ┃   ┃", "\n        ━━━", "    ┃      ┃"];

/// hil would inherit the near end and so keep it open, were it not a copy that closes on `exec`.
fn pseudo_terminal() -> (TTYPort, TTYPort) {
    let (near, far) = TTYPort::pair().unwrap();
    (near.try_clone_native().unwrap(), far)
}

fn appliance() -> (Desk, Sniffer) {
    let desk = Desk::new();
    let sniffer = Sniffer::plug_in(&desk.path("sniffer"), Host::showing(&TEXT_14, NO_KEY));
    (desk, sniffer)
}

fn watching() -> (Desk, Sniffer, Terminal) {
    let (desk, sniffer) = appliance();
    let mut terminal = Terminal::run(&desk, WATCH);
    terminal.shows(&["\"1.4      \""], &[]);
    (desk, sniffer, terminal)
}

#[test]
fn the_screen_follows_the_panel_and_q_leaves_the_verdict() {
    let (_desk, sniffer, mut terminal) = watching();
    terminal.shows(&LARGE_14, &[]);
    let panel = ["on, brightness 4  █████░░░", "● led1  · led2", " s1  s2 "];
    terminal.shows(&panel, &["▼"]);
    let tables = ["no key", "pw-clk      2000 ns +1600 ns  pass"];
    terminal.shows(&tables, &[]);

    sniffer.record(Host::showing(&TEXT_7, S2));
    terminal.shows(&["\"7       \"", " s1 ▼s2 ", "pressed K3/KS3"], &[]);
    terminal.type_in("1 \x1b[A\x0cq");
    assert_eq!(terminal.ends_restored().code(), Some(0));
    terminal.shows(&["verdict for the tm1638: pass"], &["Panel"]);
}

#[test]
fn a_broken_rule_shows_at_once_stays_and_fails_the_watch() {
    let (_desk, sniffer, mut terminal) = watching();
    let mut hasty = Host::showing(&TEXT_14, NO_KEY);
    hasty.phase = 20;
    hasty.frames.push(vec![0x8C, 0x8C]);
    sniffer.record(hasty);
    let broken = ["pw-clk       320 ns   -80 ns  FAIL", "extra-bytes"];
    terminal.shows(&broken, &[]);
    sniffer.record(Host::showing(&TEXT_7, NO_KEY));
    terminal.shows(&["\"7       \"", broken[0]], &[]);
    terminal.type_in("q");
    assert_eq!(terminal.ends_restored().code(), Some(1));
    terminal.shows(&["verdict for the tm1638: fail (pw-clk"], &[]);
}

#[test]
fn a_narrow_window_keeps_the_text_and_a_wide_one_gets_the_digits_back() {
    let (_desk, _sniffer, mut terminal) = watching();
    terminal.resize(30, 34);
    let all = [
        "\"1.4      \"",
        "led8",
        "s8",
        "+1600 ns  pass",
        "\n─ Transactions",
    ];
    terminal.shows(&all, &["┃"]);
    terminal.resize(2, 5);
    terminal.shows(&["tm163\nq qui"], &[]);
    terminal.resize(40, 140);
    terminal.shows(&[LARGE_14[0], "C0 86 01 66 00"], &[]);
}

#[test]
fn an_unplugged_sniffer_is_waited_for_and_the_watch_is_then_no_pass() {
    let (desk, sniffer, mut terminal) = watching();
    drop(sniffer);
    terminal.shows(&["waiting for the sniffer", "\"????????\""], &["┃"]);
    let _sniffer = Sniffer::plug_in(&desk.path("sniffer"), Host::showing(&TEXT_7, NO_KEY));
    terminal.shows(&["\"7       \"", ", 1 gap"], &["waiting"]);
    terminal.type_in("q");
    assert_eq!(terminal.ends_restored().code(), Some(3));
    terminal.shows(&["undecided (no rule was broken"], &[]);
}

#[rstest]
fn ctrl_c_gives_the_terminal_back(#[values(false, true)] is_unplugged: bool) {
    let (_desk, sniffer, mut terminal) = watching();
    if is_unplugged {
        drop(sniffer);
        terminal.shows(&["waiting for the sniffer"], &[]);
    }
    terminal.type_in("\x03");
    assert_eq!(terminal.ends_restored().signal(), Some(2));
    terminal.shows(&["verdict for the tm1638"], &[]);
}

#[rstest]
#[case("HUP", 1)]
#[case("INT", 2)]
#[case("TERM", 15)]
fn a_signal_gives_the_terminal_back(#[case] name: &str, #[case] number: i32) {
    let (_desk, _sniffer, mut terminal) = watching();
    terminal.signal(name);
    assert_eq!(terminal.ends_restored().signal(), Some(number));
}

#[test]
fn closing_the_window_ends_the_watch() {
    let (_desk, _sniffer, mut terminal) = watching();
    terminal.close_window();
    let status = terminal.wait();
    // The next frame can fail before the signal comes.
    assert!(
        status.signal() == Some(1) || status.code() == Some(2),
        "{status}"
    );
}

#[test]
fn names_from_a_panel_file_stay_text() {
    let (desk, _sniffer) = appliance();
    let panel = "version = 1\nchip = 'tm1638'\n[icons]\n\"加热\\u001b[2J\" = 'G1/S9'\n";
    desk.write("panel.toml", panel);
    let mut terminal = Terminal::run(&desk, "watch --port sniffer --panel panel.toml");
    terminal.shows(&[r"● 加热\u{1b}[2J", "K3/KS8"], &[]);
}

/// Each press of a key of K1 adds one to its count.
fn product() -> Desk {
    let desk = crate::scripts::project(&[("unplayed", r#"{ press = "up", times = 9 }"#)]);
    let panel = desk.read("product/panel.toml") + "panic = 'K1/KS3'\n";
    desk.write("product/panel.toml", panel);
    desk
}

#[test]
fn the_keyboard_presses_and_holds_a_firmwares_keys() {
    let desk = product();
    let mut terminal = Terminal::run(&desk, "watch product/oven.toml");
    terminal.shows(
        &["on the simulated bench", "\" 0\"", " [1]up  [2]panic"],
        &[],
    );
    terminal.type_in("1x11");
    terminal.shows(&["\" 3\"", "pressed K1/KS1"], &["▼"]);
    terminal.type_in(" ");
    terminal.shows(&["type the key to hold down"], &[]);
    terminal.type_in("1");
    terminal.shows(&["\" 4\"", "▼<1>up"], &[]);
    terminal.type_in("1");
    terminal.shows(&["\" 4\"", " [1]up"], &[]);
    terminal.type_in("q");
    assert_eq!(terminal.ends_restored().code(), Some(0));
    terminal.shows(
        &["the simulated bench", "verdict for the hk1628: pass"],
        &[],
    );
}

#[test]
fn the_arrows_move_an_input_and_the_outputs_follow() {
    let desk = crate::signals::kettle();
    let mut terminal = Terminal::run(&desk, "watch product/oven.toml");
    terminal.shows(&["▶lid = false", "· heater false"], &[]);
    terminal.type_in("\x1b[A");
    terminal.shows(&["▶lid = true", "● heater true"], &[]);
    terminal.type_in(" 1");
    terminal.shows(&["● buzzer 2kHz at 50%"], &[]);
    terminal.type_in("q");
    terminal.ends_restored();
}

#[test]
fn a_firmware_that_panics_gives_the_terminal_back_and_says_where() {
    let desk = product();
    let mut terminal = Terminal::run(&desk, "watch product/oven.toml");
    terminal.shows(&["\" 0\""], &[]);
    terminal.type_in("2");
    assert_eq!(terminal.ends_restored().code(), Some(1));
    terminal.shows(&["error: the firmware panicked", "give_up"], &[]);
}

#[test]
fn a_firmware_is_logged_too_but_only_as_its_own_chip() {
    let (desk, watch) = (product(), "watch product/oven.toml");
    let mut log = Log::start(&desk, watch);
    let first = [log.next(), log.next()];
    assert!(first.contains(&json!({"event": "log", "line": "ready"})));
    assert!(first.iter().any(|event| event["text"] == " 0"));
    signal(&log.hil, "TERM");
    assert_eq!(log.hil.wait().unwrap().signal(), Some(15));
    let other = desk.hil(&format!("{watch} --panel led-and-key --format json"));
    other.ends(2, "has the hk1628, and not the tm1638");
}

/// The kettle prints what it is sent, and a recording plays the script's setup.
fn echoing_kettle(steps: &str) -> Desk {
    let desk = crate::signals::kettle();
    let setup = format!("setup = [{{ expect = '0' }}, {steps}]\ninputs.lid");
    desk.edit("product/oven.toml", "inputs.lid", &setup);
    desk
}

const ESCAPES: &str = r#"{ send = "\u001b[2J\u009b\u0007!\n" }, { log = "!" }"#;

#[test]
fn the_log_is_shown_as_text_and_its_end_stays() {
    let desk = echoing_kettle(ESCAPES);
    let mut terminal = Terminal::run(&desk, "watch product/oven.toml --record a");
    terminal.resize(60, 100);
    let line = r"\u{1b}[2J\u{9b}\u{7}!";
    terminal.shows(&["─ Log", "\nready", line], &[]);
    terminal.type_in("q");
    terminal.ends_restored();
    terminal.shows(&[&format!("  | ready\n  | {line}")], &[]);
}

#[test]
fn json_has_the_log_escaped_and_all_events_in_order_of_time() {
    let beep = "{ hold = 'up' }, { wait = '21ms' }, { set = { lid = true } }, { wait = '90ms' }, \
                { set = { lid = false } }, { release = 'up' }, { wait = '11ms' }, { set = { lid = true } }";
    let desk = echoing_kettle(&format!("{beep}, {{ wait = '1s' }}, {ESCAPES}"));
    let mut log = Log::start(&desk, "watch product/oven.toml --record a");
    let mut events: Vec<Value> = Vec::new();
    while events
        .last()
        .is_none_or(|it| it["line"] != "\x1b[2J\u{9b}\x07!")
    {
        let line = log.line();
        assert!(!line.contains(char::is_control), "{line:?}");
        events.push(serde_json::from_str(&line).unwrap());
    }
    log.hil.kill().unwrap();
    log.hil.wait().unwrap();
    assert!(events.iter().filter(|it| it["event"] == "output").count() >= 4);
    assert!(
        events.is_sorted_by_key(|it| it["at_ns"].as_f64()),
        "{events:#?}"
    );
}

/// `--format json` through a pipe.
struct Log {
    hil: Child,
    lines: Receiver<String>,
}

impl Log {
    fn start(desk: &Desk, arguments: &str) -> Self {
        let mut command = desk.command(&format!("{arguments} --format json"));
        let mut hil = command.spawn().unwrap();
        let (out, (sender, lines)) = (hil.stdout.take().unwrap(), mpsc::sync_channel(100));
        let mut read = BufReader::new(out).lines().map_while(Result::ok);
        thread::spawn(move || read.try_for_each(|line| sender.send(line)));
        Self { hil, lines }
    }

    fn line(&self) -> String {
        self.lines.recv_timeout(Duration::from_secs(60)).unwrap()
    }

    /// Without its times.
    fn next(&self) -> Value {
        let mut line: serde_json::Map<_, _> = serde_json::from_str(&self.line()).unwrap();
        let time = line.remove("time").unwrap();
        assert!(time.as_str().unwrap().parse::<jiff::Timestamp>().is_ok());
        assert!(line.remove("at_ns").unwrap().is_f64());
        assert_eq!(line.remove("version").unwrap(), 1);
        line.into()
    }
}

#[test]
fn json_has_a_line_for_each_new_picture_and_press_as_it_comes() {
    let picture = |text| json!({"event": "picture", "on": true, "brightness": 4, "text": text, "icons": ["led1"]});
    let (desk, sniffer) = appliance();
    let log = Log::start(&desk, WATCH);
    assert_eq!(log.next(), picture("1.4      "));

    let mut pressed = Host::showing(&TEXT_14, S2);
    pressed.outruns = true;
    sniffer.record(pressed);
    let press = json!({"event": "press", "key": "K3/KS3", "name": "s2"});
    assert_eq!(log.next(), press);

    drop(sniffer);
    let unknown = json!({"event": "picture", "on": null, "brightness": null, "text": "????????", "icons": []});
    assert_eq!(log.next(), unknown);
    let _sniffer = Sniffer::plug_in(&desk.path("sniffer"), Host::showing(&TEXT_7, NO_KEY));
    assert_eq!(log.next(), picture("7       "));

    signal(&log.hil, "INT");
    let output = log.hil.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(2));
    assert_eq!(log.lines.iter().count(), 0);
    let stderr = Ran::from(output).stderr;
    for words in [
        "waiting for the sniffer",
        "following sniffer again",
        "2 gaps",
    ] {
        assert!(stderr.contains(words), "{stderr}");
    }
}

#[test]
fn memory_stays_flat_and_a_reader_that_leaves_ends_the_watch() {
    let (desk, mut host) = (Desk::new(), Host::showing(&[], NO_KEY));
    (host.frames, host.races) = (vec![vec![0xC0, 0]], true);
    let _sniffer = Sniffer::plug_in(&desk.path("sniffer"), host);
    let log = Log::start(&desk, "watch --port sniffer --chip tm1638");
    let [early, late] = [10_000, 50_000].map(|pictures| {
        (0..pictures).for_each(|_| _ = log.line());
        let status = fs::read_to_string(format!("/proc/{}/status", log.hil.id())).unwrap();
        let mut words = status
            .split_whitespace()
            .skip_while(|&word| word != "RssAnon:");
        words.nth(1).unwrap().parse::<u32>().unwrap()
    });
    assert!(late < early + 256, "{early} kB grew to {late} kB");
    drop(log.lines);
    Ran::from(log.hil.wait_with_output().unwrap()).ends(0, "tm1638: pass");
}

#[rstest]
#[case("watch --format json", 2, "<SCRIPT|--port")]
#[case("watch --port sniffer --format json", 2, "--panel")]
#[case(
    "watch oven.toml --port sniffer --chip tm1638",
    2,
    "cannot be used with"
)]
#[case("watch oven.toml --stb 7", 2, "cannot be used with")]
#[case("watch absent.toml --format json", 2, "absent.toml")]
#[case("watch --port sniffer --chip tm1638", 2, "add `--format json`")]
#[case("watch --port sniffer --chip tm1638 --format json --clk 5", 2, "CLK")]
#[case(
    "watch --port sniffer --chip tm1638 --format json",
    4,
    "no serial port sniffer"
)]
fn what_cannot_be_watched_is_refused(#[case] line: &str, #[case] status: i32, #[case] words: &str) {
    assert_eq!(Desk::new().hil(line).ends(status, words).stdout, "");
}
