use rstest::rstest;

use super::*;

const HEAD: &str = "version = 1\npanel = \"led-and-key\"\n";

/// The steps start on line 6.
fn with_steps(steps: &str) -> Result<Script, String> {
    let text = format!("{HEAD}[[test]]\nname = \"a b\"\nsteps = [\n{steps}\n]\n");
    Script::parse(&text).map_err(|error| error.to_string())
}

#[test]
fn steps_have_their_usual_times_their_lines_and_their_words() {
    let script = with_steps("{ press = \"S1\" },\n{ log = \"up\", within = \"1.5s\" }").unwrap();
    let [press, log] = &script.tests[0].steps[..] else {
        panic!("{script:?}");
    };
    let keys = Vec::from_iter(script.panel.key("s1"));
    let (down_for, times) = (Duration::from_millis(100), 1);
    assert_eq!(
        *press.action,
        Action::Press {
            keys,
            down_for,
            times
        }
    );
    let (text, within) = ("up".into(), Duration::from_millis(1500));
    assert_eq!(*log.action, Action::Log { text, within });
    assert_eq!(
        (log.line, &*log.text),
        (7, r#"{ log = "up", within = "1.5s" }"#)
    );
    assert_eq!(script.stem(&script.tests[0]), "oven__a_b");
}

#[rstest]
#[case(r#"{ prss = "s1" }"#, "did you mean `press`?")]
#[case(r#"{ expect = "1", not_before = "1s" }"#, "did you mean `not-before`?")]
#[case(r#""press""#, "a step in braces")]
#[case(r#"{ press = "s9" }"#, r#"no key "s9"; the nearest name is "s1""#)]
#[case(r#"{ press = [] }"#, "a key's name in quotes")]
#[case(r#"{ press = "s1", times = 0 }"#, "from 1 to 10000")]
#[case(r#"{ press = "s1", for = "0s" }"#, "a press takes time")]
#[case(
    r#"{ press = "s1", within = "1s" }"#,
    "`within` goes with `expect` or `log`"
)]
#[case(r#"{ press = "s1", expect = "1" }"#, "a step does one thing")]
#[case(r#"{ for = "1s" }"#, "this step does nothing")]
#[case(r#"{ release = "s1" }"#, r#""s1" is not held"#)]
#[case(r#"{ hold = "s1" }, { press = "s1" }"#, r#""s1" is held already"#)]
#[case(r#"{ wait = 2 }"#, "a time with its unit")]
#[case(r#"{ wait = "-1s" }"#, "a time with its unit")]
#[case(r#"{ wait = "25h" }"#, "limited to 24 hours")]
#[case(r#"{ wait = "24h" }, { wait = "13h" }"#, "limited to 36 hours in all")]
#[case(
    r#"{ press = "s1", for = "1h", times = 48 }"#,
    "limited to 36 hours in all"
)]
#[case(r#"{ restarts = 1 }"#, "restarts = true")]
#[case(
    r#"{ expect = { brightness = 0, on = false } }"#,
    "only while the display is on"
)]
#[case(r#"{ log = "" }"#, "a part of one line")]
#[case(r#"{ brown-out = false }"#, "brown-out = true")]
#[case(r#"{ expect = 12 }"#, "a text goes in quotes")]
#[case(r#"{ expect = {} }"#, "this expects nothing")]
#[case(r#"{ expect = "123456789" }"#, "takes 9 digits, and the panel has 8")]
#[case(r#"{ expect = "1:00" }"#, "no point or colon")]
#[case(r#"{ expect = "1€" }"#, "no shape for '€'")]
#[case(r#"{ expect = { txt = "1" } }"#, "the nearest name is `text`")]
#[case(r#"{ expect = { text = "1", for = "1s" } }"#, "goes after the braces")]
#[case(r#"{ expect = { lit = ["lde3"] } }"#, r#"the nearest name is "led3""#)]
#[case(r#"{ expect = { lit = "led1", dark = "LED1" } }"#, "both lit and dark")]
#[case(
    r#"{ expect = { text = "1", on = false } }"#,
    "only while the display is on"
)]
#[case(r#"{ expect = { brightness = 8 } }"#, "from 0 to 7")]
#[case(r#"{ expect = "1", not-before = "3s" }"#, "give a longer `within`")]
#[case(r#"{ expect = "1", blinks = "5ms" }"#, "at least 20ms")]
fn a_bad_step_is_refused_with_its_line(#[case] step: &str, #[case] words: &str) {
    let error = with_steps(step).unwrap_err();
    assert!(
        error.starts_with("script: line 6: ") && error.contains(words),
        "{error}"
    );
}

#[rstest]
#[case(
    "pins = { stb = 5, clk = 5, dio = 4 }",
    "line 3: `stb` and `clk` are both GP5"
)]
#[case("pins = { stb = 30, clk = 2, dio = 4 }", "line 3: `stb` is 30")]
#[case("pins = { stb = 5, clk = 2 }", "line 3: missing key `dio`")]
#[case("allow = [\"pw-clck\"]", "pw-clk")]
#[case("dio-rise = \"1s\"", "line 3: `dio-rise` is a time up to")]
#[case("chip = \"tm1638\"", "line 3: the panel names the chip")]
#[case("firmwar = \"a.elf\"", "did you mean `firmware`?")]
#[case(
    "[[test]]\nname = \"b\"\nsteps = []",
    "line 4: the test \"b\" has no steps"
)]
#[case(
    "[[test]]\nname = \"A\"\nsteps = [{ wait = \"1s\" }]",
    "the test on line 4 has the same name"
)]
fn a_bad_setting_is_refused(#[case] lines: &str, #[case] words: &str) {
    let text = format!("{HEAD}{lines}\n[[test]]\nname = \"a\"\nsteps = [{{ wait = \"1s\" }}]");
    let error = Script::parse(&text).unwrap_err().to_string();
    assert!(error.contains(words), "{error}");
}

/// Its own lines start on line 10.
fn with_product(lines: &str) -> Result<Script, String> {
    let text = format!(
        "{HEAD}pins = {{ stb = 13, clk = 14, dio = 15 }}\n\
         inputs.lid = {{ pin = 6, active = 'low' }}\ninputs.water = {{ pin = 26, start = '0.66V' }}\n\
         outputs.heater = {{ pin = 7 }}\ni2c.probe = {{ address = 0x48, registers = {{ 0 = [0x19, 0] }} }}\n\
         sequences.tap = [{{ press = 's1' }}]\n\n{lines}\n"
    );
    Script::parse(&text).map_err(|error| error.to_string())
}

#[test]
fn a_test_is_its_setup_and_then_its_steps_with_the_sequences_unrolled() {
    let script = with_product(
        "setup = [{ wait = '1s' }]\nnever = ['Err']\nsequences.twice = [{ do = 'tap', times = 2 }]\n\
         test = [{ name = 'a', never = [{ log = 'x' }], steps = [{ do = 'twice' }] }]",
    );
    let test = &script.unwrap().tests[0];
    let tap = "line 8, from the `do` on line 12, from the `do` on line 13";
    assert_eq!(
        Vec::from_iter(test.steps.iter().map(Step::place)),
        ["line 10", tap, tap]
    );
    assert_eq!(
        Vec::from_iter(test.never.iter().map(|never| never.line)),
        [11, 13]
    );
}

#[rstest]
#[case("outputs.fan = { pin = 6 }", r#""fan" is on GP6, and so is "lid""#)]
#[case("outputs.fan = { pin = 14 }", "is on GP14, and so is the bus's `clk`")]
#[case("outputs.lid = { pin = 9 }", "already names an input")]
#[case("outputs.fan = { pin = 9, active = 0 }", r#"`active = "low"`"#)]
#[case(
    "inputs.oil = { pin = 9, start = '1V' }",
    "GP9 has no ADC; use one of GP26"
)]
#[case("inputs.oil = { pin = 27, start = '5V' }", "its supply of 3.3V")]
#[case("inputs.oil = { pin = 27, start = 1.5 }", "with its unit in quotes")]
#[case("i2c.other = { address = 0x90 }", "halve one that counts the read bit")]
#[case("i2c.other = { address = 72 }", r#"has the address of "probe""#)]
#[case(
    "i2c.other = { address = 9, registers = { 0 = 256 } }",
    "registers and their bytes"
)]
#[case("flash-size = '3MiB'", r#""4MiB""#)]
#[case("setup = [{ set = { water = '-1V' } }]", "only 0V to its supply")]
#[case("setup = [{ set = { heater = true } }]", "only the firmware moves")]
#[case("setup = [{ set = { lidd = true } }]", r#"the nearest name is "lid""#)]
#[case("setup = [{ set = { lid = '1V' } }]", "is a switch")]
#[case(
    "setup = [{ set = { lid = true }, over = '1s' }]",
    "only a voltage can ramp"
)]
#[case(
    "setup = [{ set = { water = '1V' }, bounce = '1ms' }]",
    "only a switch can bounce"
)]
#[case("setup = [{ send = 'a', port = 'com1' }]", r#""uart0""#)]
#[case("setup = [{ power-cut = true }]", "a time with its unit")]
#[case(
    "setup = [{ reset = true, torn = true }]",
    "`torn` goes with `power-cut`"
)]
#[case("setup = [{ do = 'tpa' }]", r#"the nearest name is "tap""#)]
#[case(
    "setup = [{ expect = { heater = true } }]",
    "signals = { heater = true }"
)]
#[case(
    "setup = [{ expect = { signals = { heater = '140%' } } }]",
    "a duty such as"
)]
#[case(
    "setup = [{ expect = { signals = { water = true } } }]",
    "is a voltage"
)]
#[case("setup = [{ expect = '{21..19}' }]", "put the lower number first")]
#[case("setup = [{ expect = '{19-21}' }]", "hold a range")]
#[case("setup = [{ expect = '{0..123456789}' }]", "takes 9 digits")]
#[case("never = [{ log = 'a', for = '1s' }]", "stands alone")]
#[case("never = [{ expect = 'Err' }]", "`never` takes no `expect`")]
#[case("never = [{ for = '1s' }]", "this expects nothing")]
#[case("sequences.a = [{ do = 'a' }]", "cannot call itself")]
#[case("sequences.a = []", "has no steps")]
#[case(
    "test = [{ name = 'a', uptime = '1y', steps = [{ wait = '1s' }] }]",
    "up to 100 days"
)]
fn a_bad_product_is_refused_with_its_line(#[case] lines: &str, #[case] words: &str) {
    let error = with_product(lines).unwrap_err();
    assert!(
        error.starts_with("script: line 10: ") && error.contains(words),
        "{error}"
    );
}

#[rstest]
#[case("{ do = 'b', times = 10000 }", "limited to 100000 steps")]
#[case(
    "{ hold = 's1' }, { do = 'tap' }",
    "line 8, from the `do` on line 12: \"s1\" is held"
)]
fn a_script_is_judged_with_its_sequences_unrolled(#[case] steps: &str, #[case] words: &str) {
    let lines = format!(
        "sequences.a = [{{ do = 'tap', times = 10000 }}]\nsequences.b = [{{ do = 'a', times = 10000 }}]\n\
         test = [{{ name = 'a', steps = [{steps}] }}]"
    );
    let error = with_product(&lines).unwrap_err();
    assert!(error.contains(words), "{error}");
}

#[rstest]
#[case::tables(
    "# mine\n[[test]]\nname = 'found' # too\nsteps = [{ wait = '1s' }]\n[outputs]\nfan = { pin = 9 }\n"
)]
#[case::braces("# mine\ntest = [{ name = 'found', steps = [{ wait = '1s' }] }] # too\n")]
#[case::none("# mine\n# too\n")]
fn a_test_is_added_and_the_rest_stays(#[case] rest: &str) {
    let script = Script::parse(&format!("{HEAD}{rest}")).unwrap();
    let new = NewTest {
        name: script.free_name("found"),
        comments: Vec::new(),
        allowed: vec![Rule::UnreadKey],
        steps: vec![r#"{ press = "s1" }"#.into()],
    };
    let text = script.moved_with(&new, "oven.elf".as_ref(), "out".as_ref());
    let written = Script::parse(&text).unwrap();
    assert_eq!(written.tests.len(), script.tests.len() + 1);
    assert_eq!(&*written.tests.last().unwrap().steps[0].text, new.steps[0]);
    assert_eq!(written.firmware, Some("../oven.elf".into()));
    assert!(text.contains("# mine") && text.contains("# too"), "{text}");
}
