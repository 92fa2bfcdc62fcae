//! The steps' times, on a bench whose pictures are known beforehand.

use std::collections::VecDeque;

use rstest::rstest;

use super::*;
use crate::assess::wave::Wave;
use crate::bench::Sight;
use crate::bus::{Levels, Options, Sample, font};
use crate::debug::Position;
use crate::formats;
use crate::run::script::capture::Capture;

fn ms(ms: i64) -> Time {
    Time::from_us(1000 * ms)
}

#[derive(Default)]
struct Film {
    now: Time,
    edges: VecDeque<Sample>,
    /// What the output on GP7 does.
    waves: VecDeque<(Time, Wave)>,
    stimuli: Vec<(Time, Stimulus)>,
    looks: usize,
}

impl Film {
    /// Adds a frame that takes no time.
    fn send(&mut self, at: Time, bytes: &[u8]) {
        let mut set = |stb, clk, dio| {
            let levels = Levels { stb, clk, dio };
            self.edges.push_back(Sample { at, levels });
        };
        set(true, true, true);
        for bit in (0..8 * bytes.len()).map(|bit| bytes[bit / 8] >> (bit % 8) & 1 == 1) {
            set(false, false, bit);
            set(false, true, bit);
        }
        set(true, true, true);
    }
}

impl Bench for Film {
    fn sight(&self) -> Sight {
        Sight::default()
    }

    fn now(&self) -> Time {
        self.now
    }

    fn supports(&self, _: &Stimulus) -> Result<(), String> {
        Ok(())
    }

    fn apply(&mut self, stimulus: &Stimulus) -> Result<(), RigFault> {
        self.stimuli.push((self.now, stimulus.clone()));
        Ok(())
    }

    fn run_until(&mut self, time: Time, events: &mut Vec<Event>) -> Result<(), RigFault> {
        assert!(time > self.now, "the bench stands still at {time}");
        self.now = time;
        self.looks += 1;
        while let Some(sample) = self.edges.pop_front_if(|sample| sample.at <= time) {
            events.push(Event::Bus(formats::Event::Sample(sample)));
        }
        while let Some((at, wave)) = self.waves.pop_front_if(|(at, _)| *at <= time) {
            events.push(Event::Output(at, 7, wave));
        }
        Ok(())
    }

    fn position(&mut self) -> Result<Position, RigFault> {
        Ok(Position::default())
    }
}

/// Plays steps on a panel that shows each numeral from its millisecond on. Gives the time at which
/// they end, or how they fail.
fn play(steps: &str, numerals: &[(i64, char)]) -> (Result<Time, String>, Film) {
    play_product("", steps, numerals, &[])
}

/// The same with a `never`, a lid, and a heater that goes on and off at these milliseconds.
fn play_product(
    never: &str,
    steps: &str,
    numerals: &[(i64, char)],
    heater: &[i64],
) -> (Result<Time, String>, Film) {
    let product = "inputs.lid.pin = 6\noutputs.heater.pin = 7\n";
    let product = if heater.is_empty() { "" } else { product };
    let text = format!(
        "version = 1\npanel = 'led-and-key'\n{product}never = [{never}]\ntest = [{{ name = 'a', steps = [{steps}] }}]"
    );
    let script = Script::parse(&text).unwrap();
    let levels = [true, false].map(Wave::Level).into_iter().cycle();
    let mut film = Film {
        waves: heater.iter().copied().map(ms).zip(levels).collect(),
        ..Film::default()
    };
    for &(at, numeral) in numerals {
        let shape = font::shapes(numeral, 7).next().unwrap() as u8;
        film.send(ms(at), &[&[0xC0, shape][..], &[0; 15]].concat());
        film.send(ms(at), &[0x8F]);
    }
    let record = Record::new(Capture::None, &script, &script.tests[0], Options::default());
    let mut player = Player::new(&mut film, record, &script, &drop);
    let steps = &script.tests[0].steps;
    let played = (0..steps.len()).try_for_each(|index| player.play(steps, index));
    let played = played.and_then(|()| player.see_the_scenes_out(!never.is_empty()));
    let broken = player.record.lookout.broken.clone();
    let ending = played.map(|()| player.cursor).map_err(|halt| match halt {
        Halt::Miss(miss) => miss,
        Halt::Never => format!("never at {}", short(broken.unwrap().at)),
        _ => unreachable!(),
    });
    drop(player);
    (ending, film)
}

const COUNTING: &[(i64, char)] = &[(33, '1'), (1033, '2'), (2033, '3'), (2053, '4')];

#[rstest]
#[case::on_the_deadline("{ expect = '1', within = '33ms' }", 33)]
#[case::from_picture_to_picture(
    "{ expect = '1' }, { expect = '2', not-before = '1s', within = '1s' }",
    1033
)]
#[case::already_there("{ wait = '35ms' }, { expect = '1', within = '0s' }", 35)]
#[case::brief(
    "{ wait = '1s' }, { expect = '3' }, { expect = '4' }, { wait = '1s' }",
    3053
)]
#[case::to_its_last_moment("{ expect = '1', for = '1s' }, { expect = '2', within = '0s' }", 1033)]
#[case::off_at_power_on("{ expect = { on = false }, for = '30ms' }", 30)]
#[case::dark_only_once_drawn("{ expect = { dark = 'led1' } }", 33)]
fn steps_end_at_the_pictures_own_times(#[case] steps: &str, #[case] end: i64) {
    assert_eq!(play(steps, COUNTING).0, Ok(ms(end)));
}

#[rstest]
#[case::late(
    "{ expect = '1', within = '32ms' }",
    "within 32ms, but the panel shows nothing"
)]
#[case::gone("{ wait = '1040ms' }, { expect = '1', within = '1ms' }", "shows \"2 ")]
#[case::early(
    "{ expect = '1' }, { expect = '2', not-before = '1001ms' }",
    "came early, after 1s"
)]
#[case::there_at_once(
    "{ expect = '1' }, { expect = '1', not-before = '1ms' }",
    "early, after 0s"
)]
#[case::leaves(
    "{ expect = '1', for = '1001ms' }",
    "but after 1s the panel shows \"2 "
)]
#[case::unprinted("{ log = 'ready' }", "\"ready\" in the log within 2s")]
fn a_missed_step_says_what_happened_instead(#[case] steps: &str, #[case] words: &str) {
    let miss = play(steps, COUNTING).0.unwrap_err();
    assert!(miss.contains(words), "{miss}");
}

#[rstest]
#[case::exact(1000, 10, "", Ok(2000))]
#[case::a_tenth_slow(1100, 10, "", Ok(2200))]
#[case::a_tenth_fast(900, 10, "", Ok(1800))]
#[case::slower(1102, 10, "", Err("a blink took 1.102s"))]
#[case::faster(898, 10, "", Err("a blink took 898ms"))]
#[case::steady(1000, 1, "", Err("it stayed for over 3s"))]
#[case::once(1000, 2, "", Err("it was gone for over 3s"))]
#[case::for_a_time(1000, 10, ", for = '4.8s'", Ok(4800))]
#[case::stops_too_soon(1000, 10, ", for = '6s'", Err("it was gone"))]
fn a_blink_is_timed_to_a_tenth(
    #[case] period: i64,
    #[case] halves: i64,
    #[case] more: &str,
    #[case] ending: Result<i64, &str>,
) {
    let half = |number: i64| (number * period / 2, if number % 2 == 0 { '8' } else { ' ' });
    let film = Vec::from_iter((0..halves).map(half));
    match (
        play(&format!("{{ expect = '8', blinks = '1s'{more} }}"), &film).0,
        ending,
    ) {
        (Err(miss), Err(words)) => assert!(miss.contains(words), "{miss}"),
        (played, _) => assert_eq!(played.ok(), ending.ok().map(ms)),
    }
}

#[test]
fn a_key_follows_a_picture_after_ten_milliseconds_and_held_keys_stay_down() {
    let steps = "{ expect = '1' }, { hold = 's1' }, { press = 's2', for = '8ms', times = 2 }";
    let (ending, film) = play(steps, COUNTING);
    let [s1, s2] = [1, 3].map(|ks| vec![Key { k: 3, ks }]);
    let press = Stimulus::Press(s2, ms(8));
    let stimuli = [(43, Stimulus::Keys(s1)), (43, press.clone()), (151, press)];
    assert_eq!(film.stimuli, stimuli.map(|(at, given)| (ms(at), given)));
    assert_eq!(ending, Ok(ms(259)));
}

#[test]
fn a_long_step_looks_at_the_bench_seldom() {
    let (ending, film) = play("{ expect = '1', within = '1h' }", &[(1_000_000, '1')]);
    assert_eq!(ending, Ok(ms(1_000_000)));
    assert!(film.looks < 11 * 1000, "{}", film.looks);
}

#[test]
fn a_test_may_have_any_number_of_pictures() {
    let digit = |count: i64| if count % 2 == 0 { '1' } else { '2' };
    let mut film = Vec::from_iter((1..=110_000).map(|count| (count * 20, digit(count))));
    film.push((2_200_100, '3'));
    let (ending, _) = play("{ expect = '3', within = '1h' }", &film);
    assert_eq!(ending, Ok(ms(2_200_100)));
}

const OPEN_AT_500: &str = "{ wait = '500ms' }, { set = { lid = true } }";
const HOT_AND_OPEN: &str = "{ signals = { heater = true, lid = true }, for = '50ms' }";

#[rstest]
#[case::off_in_time(HOT_AND_OPEN, OPEN_AT_500, &[100, 550], Ok(500))]
#[case::late_even_after_the_last_step(HOT_AND_OPEN, OPEN_AT_500, &[100, 551], Err("never at 550ms"))]
#[case::twice_briefly(HOT_AND_OPEN, "{ set = { lid = true }, then = '1s' }", &[100, 140, 200, 240], Ok(1000))]
#[case::one_pulse("{ signals = { heater = true } }", "{ wait = '1s' }", &[300, 302], Err("never at 300ms"))]
#[case::just_before_the_end("{ signals = { heater = true } }", "{ wait = '1s' }", &[999], Err("never at 999ms"))]
#[case::chatter("{ signals = { heater = 'active' } }", "{ wait = '1s' }", &[300, 301, 302, 303], Err("never at 300ms"))]
#[case::through_a_glitch(HOT_AND_OPEN, OPEN_AT_500, &[100, 530, 530, 560], Err("never at 550ms"))]
#[case::with_a_picture("{ text = '2', signals = { heater = true } }", "{ wait = '2s' }", &[100, 1034], Err("never at 1.033s"))]
#[case::before_the_picture("{ text = '2', signals = { heater = true } }", "{ wait = '2s' }", &[100, 1033], Ok(2000))]
#[case::not_without_power("{ on = false, for = '1s' }", "{ wait = '100ms' }, { power-cut = '5s' }", &[9000], Err("never at 6.1s"))]
#[case::timed_by_its_edge("", "{ expect = { signals = { heater = true } } }", &[7], Ok(7))]
#[case::not_by_a_picture_alone("", "{ expect = { text = '1', signals = { heater = true } } }", &[1500], Err("shows \"2"))]
#[case::stays("", "{ expect = { signals = { heater = false } }, for = '1s' }", &[300, 302], Err("after 300ms heater is true"))]
#[case::either_text("", "{ expect = ['3', '{2..2}'] }", &[1], Ok(1033))]
fn signals_and_pictures_are_judged_in_one_order_of_time(
    #[case] never: &str,
    #[case] steps: &str,
    #[case] heater: &[i64],
    #[case] ending: Result<i64, &str>,
) {
    let numerals = if steps.contains("power-cut") {
        &COUNTING[..1]
    } else {
        &COUNTING[..2]
    };
    match (play_product(never, steps, numerals, heater).0, ending) {
        (Err(miss), Err(words)) => assert!(miss.contains(words), "{miss}"),
        (played, _) => assert_eq!(played.ok(), ending.ok().map(ms)),
    }
}
