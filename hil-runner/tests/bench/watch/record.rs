//! `hil watch --record`.

use std::os::unix::fs::{PermissionsExt, symlink};

use super::*;

const SCRIPT: &str = "product/oven.toml";

fn recording(desk: &Desk, first_picture: &str) -> Terminal {
    let mut terminal = Terminal::run(desk, "watch product/oven.toml --record mine");
    terminal.resize(60, 200);
    terminal.shows(&[first_picture, "recording"], &[]);
    terminal
}

/// Presses the key that counts, and quits.
fn count_once(mut terminal: Terminal) -> Terminal {
    terminal.type_in("1");
    terminal.shows(&["\" 1\""], &[]);
    terminal.type_in("q");
    terminal
}

#[test]
fn presses_and_holds_become_a_short_test_that_needs_the_keys() {
    let desk = crate::scripts::project(&[]);
    let before = desk.read(SCRIPT);
    let mut terminal = recording(&desk, "\" 0\"");
    terminal.type_in("111");
    terminal.shows(&["\" 3\""], &["▼"]);
    terminal.lets_pass(300);
    terminal.type_in(" 1");
    terminal.shows(&["\" 4\""], &[]);
    terminal.lets_pass(300);
    terminal.type_in("1q");
    assert_eq!(terminal.ends_restored().code(), Some(0));
    terminal.shows(&["it passes"], &["warning"]);
    let added = desk.read(SCRIPT).strip_prefix(&before).unwrap().to_owned();
    let start = "\n[[test]]\nname = \"mine\"\nsteps = [\n  { expect = \"0\" },\n  \
                 { press = \"up\", times = 3 },\n  { expect = \"3\" },\n";
    assert!(added.starts_with(start), "{added}");
    assert!(
        added.contains("{ hold = \"up\" },\n  { expect = \"4\" },"),
        "{added}"
    );
    desk.play("").ends(0, "1 passed");

    let script = desk.read(SCRIPT);
    let lines = script.lines().filter(|line| !line.contains("\"up\""));
    desk.write(SCRIPT, Vec::from_iter(lines).join("\n"));
    desk.play("").ends(1, "expected \"3\"");
}

#[test]
fn switches_and_outputs_are_recorded_after_the_setup() {
    let desk = crate::signals::kettle();
    let setup =
        "setup = [{ wait = '333ms' }, { set = { lid = true } }, { wait = '55ms' }]\ninputs.lid";
    desk.edit(SCRIPT, "inputs.lid", setup);
    let mut terminal = recording(&desk, "● heater true");
    terminal.type_in("\x1b[B");
    terminal.shows(&["· heater false"], &[]);
    terminal.type_in(" 1");
    terminal.shows(&["● buzzer 2kHz"], &[]);
    terminal.type_in("q");
    assert_eq!(terminal.ends_restored().code(), Some(0));
    let script = desk.read(SCRIPT);
    for words in [
        "{ set = { lid = false } }",
        "heater = false",
        "buzzer = \"2000Hz\"",
    ] {
        assert!(script.contains(words), "{script}");
    }
    desk.play("mine").ends(0, "1 passed");
}

#[rstest]
#[case::windows("\u{FEFF}# größe\r\n", "\r\n", "# no end", false)]
#[case::powershell("\u{FEFF}", "\r\n", "", true)]
#[case::braces(
    "",
    "\n",
    "test = [ # mine\n  { name = 'a', steps = [{ expect = '0' }] }, # too\n]\n",
    false
)]
fn the_rest_of_the_file_stays_as_it_was(
    #[case] start: &str,
    #[case] line_end: &str,
    #[case] end: &str,
    #[case] is_utf_16: bool,
) {
    let desk = crate::scripts::project(&[]);
    let encode = |text: &str| {
        let wide = text.encode_utf16().flat_map(u16::to_le_bytes);
        if is_utf_16 {
            wide.collect()
        } else {
            Vec::from(text)
        }
    };
    let text = format!("{start}{}{end}", desk.read(SCRIPT).replace('\n', line_end));
    desk.write("product/real.toml", encode(&text));
    fs::remove_file(desk.path(SCRIPT)).unwrap();
    symlink("real.toml", desk.path(SCRIPT)).unwrap();
    let mut terminal = count_once(recording(&desk, "\" 0\""));
    assert_eq!(terminal.ends_restored().code(), Some(0));

    let written = fs::read(desk.path("product/real.toml")).unwrap();
    let (head, tail) = text.split_at(text.rfind(", # too").unwrap_or(text.len()));
    assert!(written.starts_with(&encode(head)) && written.ends_with(&encode(tail)));
    let count = |text| memchr::memmem::find_iter(&written, &encode(text)).count();
    assert_eq!(count("\n"), count(line_end));
    desk.play("mine").ends(0, "1 passed");
}

#[rstest]
#[case::a_comment("version", "# meanwhile\nversion", 0)]
#[case::half_typed("version", "[[te\nversion", 2)]
#[case::other_pins("stb = 5", "stb = 9", 2)]
fn an_edit_during_the_session_is_kept_and_so_is_the_recording(
    #[case] from: &str,
    #[case] to: &str,
    #[case] status: i32,
) {
    let desk = crate::scripts::project(&[]);
    let terminal = recording(&desk, "\" 0\"");
    desk.edit(SCRIPT, from, to);
    let edited = desk.read(SCRIPT);
    let mut terminal = count_once(terminal);
    assert_eq!(terminal.ends_restored().code(), Some(status));
    terminal.shows(&["{ press = \"up\" },\n  { expect = \"1\" },"], &[]);
    let added = desk.read(SCRIPT).strip_prefix(&edited).unwrap().to_owned();
    assert_eq!(added.contains("mine"), status == 0);
}

#[rstest]
fn a_recording_outlives_ctrl_c_and_its_window(#[values(false, true)] closes: bool) {
    let desk = product();
    let mut terminal = recording(&desk, "\" 0\"");
    terminal.type_in("1");
    terminal.shows(&["\" 1\""], &[]);
    if closes {
        terminal.close_window();
    } else {
        terminal.type_in("\x03");
    }
    assert!(!terminal.wait().success());
    desk.play("mine").ends(0, "ends with \" 1\"");
}

#[test]
fn a_crash_gives_a_test_that_repeats_it() {
    let desk = product();
    let mut terminal = recording(&desk, "\" 0\"");
    terminal.type_in("12");
    assert_eq!(terminal.ends_restored().code(), Some(1));
    terminal.shows(&["it fails, as the firmware did here"], &[]);
    desk.play("mine").ends(1, "the firmware panicked");
}

#[rstest]
#[case::a_hang("K1/KS5", "error[stopped]")]
#[case::a_fault("K1/KS4", "hard-faulted")]
fn so_does_any_other_death(#[case] key: &str, #[case] words: &str) {
    let desk = product();
    desk.edit("product/panel.toml", "K1/KS3", key);
    let mut terminal = recording(&desk, "\" 0\"");
    terminal.type_in("2q");
    assert_eq!(terminal.ends_restored().code(), Some(1));
    desk.play("mine").ends(1, words);
}

#[test]
fn a_key_that_does_nothing_is_warned_of() {
    let desk = crate::signals::kettle();
    desk.edit("product/panel.toml", "K1/KS1", "K1/KS9");
    let mut terminal = recording(&desk, "\"0");
    terminal.type_in("1q");
    assert_eq!(terminal.ends_restored().code(), Some(0));
    terminal.shows(&["no step shows any effect of \"up\""], &[]);
}

#[test]
fn what_could_not_be_recorded_is_refused_at_once() {
    let desk = product();
    let record = |name: &str| {
        let mut watch = desk.command("watch product/oven.toml --format json --record");
        Ran::from(watch.arg(name).output().unwrap())
    };
    record("Unplayed").assert_refused(&["already has a test", "Unplayed_2"]);
    record("").assert_refused(&["one line of 1 to 100 bytes"]);
    record("a\nb").assert_refused(&["one line of 1 to 100 bytes"]);
    desk.edit(SCRIPT, "[[test]]", "setup = [{ expect = '9' }]\n[[test]]");
    record("a").assert_refused(&["`setup` fails"]);
    fs::set_permissions(desk.path(SCRIPT), fs::Permissions::from_mode(0o444)).unwrap();
    record("a").assert_refused(&["cannot be written"]);
}
