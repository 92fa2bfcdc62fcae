//! Finds the pins on which an image drives an LED chip.
//!
//! No chip is wired at first, and each pin that moves is watched as an output. The bench is deterministic,
//! so when another pin moves, it starts again and watches that too.

use std::collections::BTreeSet;

use super::traces::{Lead, Traces};
use super::{PATIENCE, SECOND};
use crate::bench::{Bench, Event, SimulatedBench, Stimulus};
use crate::bus::{Chip, Key, Time};
use crate::config::{McuModel, Output, OwnPins, Product, RigConfig};
use crate::debug::{Crash, Ending};
use crate::error::RigFault;
use crate::firmware::Image;
use crate::formats;
use crate::run::watch::Log;

/// How long firmware may take to send its first frame.
pub(crate) const SLOWEST_START: Time = Time::from_us(30_000_000);

const STRIDE: Time = Time::from_us(250_000);

/// A bench has 64 wires, and the chip that is not wired takes some.
const MOST_WATCHED: usize = 56;

/// The pins of the host that are tried for the chip's answer, which are a Mega's.
const HOST_PINS: u8 = 70;

pub(crate) struct Bus {
    pub pins: OwnPins,
    /// Those of other chips, on the same clock and data or on their own.
    pub others: Vec<OwnPins>,
    /// By this time it has shown what it sends.
    pub seen_by: Time,
}

/// What the firmware has done in place of driving a chip.
#[derive(Default)]
pub(crate) struct Silence {
    pub moved: BTreeSet<u8>,
    pub log: Log,
    pub crash: Option<Crash>,
}

pub(crate) struct Surveyor<'a> {
    pub product: &'a Product,
    pub image: &'a Image,
    /// It answers the firmware's reads.
    pub chip: Chip,
}

impl Surveyor<'_> {
    pub fn find_the_bus(&self) -> Result<Result<Bus, Silence>, RigFault> {
        let mut watched = BTreeSet::new();
        loop {
            let mut silence = Silence {
                moved: watched.clone(),
                ..Silence::default()
            };
            let (leads, seen_by) = self.listen(&watched, &mut silence)?;
            match leads.split_first() {
                _ if !is_settled(&leads) && has_outgrown(&silence.moved, &watched) => {
                    watched = silence.moved;
                }
                Some((lead, others)) => {
                    return Ok(Ok(Bus {
                        pins: self.wiring(lead, &silence.moved)?,
                        others: other_chips(lead, others),
                        seen_by,
                    }));
                }
                None => return Ok(Err(silence)),
            }
        }
    }

    /// Runs until the bus is plain, time is up, or there are more pins to watch.
    fn listen(
        &self,
        watched: &BTreeSet<u8>,
        silence: &mut Silence,
    ) -> Result<(Vec<Lead>, Time), RigFault> {
        let output = |&pin| Output {
            name: String::new(),
            pin,
            active: true,
        };
        let product = Product {
            outputs: watched.iter().map(output).collect(),
            ..self.product.clone()
        };
        let nowhere = match product.mcu {
            McuModel::Rp2040 => 31,
            _ => 254,
        };
        let wiring =
            RigConfig::for_one_chip(self.chip, Some(OwnPins::of(nowhere, nowhere, nowhere)));
        let mut bench = SimulatedBench::start(&wiring, &product, self.image)?;
        let (mut traces, mut deadline) = (Traces::default(), None);
        loop {
            let goal = bench.now() + STRIDE;
            silence.crash = run(&mut bench, goal, |event| match event {
                Event::Output(at, pin, wave) => traces.see(at, pin, wave),
                Event::PinMoved(pin) => _ = silence.moved.insert(pin),
                Event::Text(_, outlet, text) => _ = silence.log.hear(outlet, &text),
                _ => {}
            })?;
            silence.crash = (silence.crash.take()).or_else(|| silence.log.fatal_exception());
            let (leads, now) = (traces.leads(), bench.now());
            if !leads.is_empty() {
                deadline.get_or_insert(now + PATIENCE);
            }
            if is_settled(&leads)
                || has_outgrown(&silence.moved, watched)
                || silence.crash.is_some()
                || now >= deadline.unwrap_or(SLOWEST_START)
            {
                let seen_by = deadline.filter(|_| !is_settled(&leads));
                return Ok((leads, seen_by.map_or(now, |it| it - PATIENCE)));
            }
        }
    }

    /// A pin that stays an output while the chip answers is an SPI's, or a DIN's, and another pin listens.
    fn wiring(&self, lead: &Lead, moved: &BTreeSet<u8>) -> Result<OwnPins, RigFault> {
        let plain = OwnPins::of(lead.stb, lead.clk, lead.data);
        let [drives_low, drives_high] = lead.drives_in_reads;
        let Some(first_read) = lead.first_read.filter(|_| drives_low || drives_high) else {
            return Ok(plain);
        };
        let has_a_dout = self.chip.name().ends_with("1623") || self.chip == Chip::PT6961;
        let is_free = |pin: &u8| !moved.contains(pin) && self.chip.key_bytes() > 0;
        let inputs = self.inputs_for(lead.data).into_iter().filter(is_free);
        for (place, pin) in inputs.enumerate() {
            let dout = Some(pin);
            let apart = OwnPins { dout, ..plain };
            // Firmware may ignore a chord. Each key by itself takes long, so only the likeliest pin gets that.
            let alone = self.chip.keys().filter(|_| place == 0);
            let mut presses = vec![(self.chip.keys().collect(), first_read + SECOND)];
            presses.extend(alone.map(|key| (vec![key], STRIDE)));
            if !self.heeds_keys(apart, &presses)? {
                continue;
            }
            let joined = OwnPins {
                mosi: Some(lead.data),
                ..OwnPins::of(lead.stb, lead.clk, pin)
            };
            // Through a diode, a low output would hide the answer.
            return Ok(if drives_low || has_a_dout {
                apart
            } else {
                joined
            });
        }
        Ok(plain)
    }

    /// Every pin, with those first that an SPI controller has as the input to this output.
    fn inputs_for(&self, output: u8) -> Vec<u8> {
        let (mut pins, likeliest): (Vec<u8>, _) = match self.product.mcu {
            McuModel::Rp2040 => ((0..30).collect(), output & !3),
            McuModel::Avr(avr) => (avr.chip.digital_pins().collect(), output + 1),
            McuModel::Host => ((0..HOST_PINS).collect(), output.saturating_add(1)),
        };
        pins.sort_by_key(|pin| pin.abs_diff(likeliest));
        pins
    }

    /// Whether the firmware runs, prints or strobes in another way while these keys are down, each for its time.
    fn heeds_keys(&self, pins: OwnPins, presses: &[(Vec<Key>, Time)]) -> Result<bool, RigFault> {
        let conduct = |is_pressed: bool| -> Result<_, RigFault> {
            let mut bench = self.bench_on(pins)?;
            bench.follow_code();
            let (mut code, mut printed, mut strobes) = (Vec::new(), Vec::new(), Vec::new());
            let mut see = |event| match event {
                Event::NewCode(way) => code.push(way),
                Event::Text(_, _, text) => printed.extend(text),
                Event::Bus(formats::Event::Sample(it)) => strobes.push((it.at, it.levels.stb)),
                _ => {}
            };
            for (keys, time) in presses {
                let down = if is_pressed { keys.clone() } else { Vec::new() };
                bench.apply(&Stimulus::Keys(down))?;
                let end = bench.now() + *time;
                run(&mut bench, end, &mut see)?;
            }
            strobes.dedup_by_key(|&mut (_, level)| level);
            Ok((code, printed, strobes))
        };
        Ok(conduct(false)? != conduct(true)?)
    }

    pub(super) fn bench_on(&self, pins: OwnPins) -> Result<SimulatedBench<'_>, RigFault> {
        let mut wiring = RigConfig::for_one_chip(self.chip, Some(pins));
        wiring.chips[0].is_strict = false;
        SimulatedBench::start(&wiring, self.product, self.image)
    }
}

/// Each has a strobe of its own, and shares both of its other pins or neither.
fn other_chips(best: &Lead, others: &[Lead]) -> Vec<OwnPins> {
    let mut chips = vec![best];
    for lead in others.iter().filter(|lead| lead.is_convincing()) {
        let is_another = |chip: &&Lead| {
            let is_free = |pin| ![chip.stb, chip.clk, chip.data].contains(&pin);
            let shares = (lead.clk, lead.data) == (chip.clk, chip.data);
            is_free(lead.stb) && (shares || is_free(lead.clk) && is_free(lead.data))
        };
        if chips.iter().all(is_another) {
            chips.push(lead);
        }
    }
    let pins = |lead: &&Lead| OwnPins::of(lead.stb, lead.clk, lead.data);
    chips[1..].iter().map(pins).collect()
}

/// The best lead has both drawn and read the keys, so there is no more to learn.
fn is_settled(leads: &[Lead]) -> bool {
    let best = leads.first();
    best.is_some_and(|lead| lead.has_written && lead.first_read.is_some())
}

fn has_outgrown(moved: &BTreeSet<u8>, watched: &BTreeSet<u8>) -> bool {
    (3..=MOST_WATCHED).contains(&moved.len()) && moved.len() > watched.len()
}

/// Runs up to a time, or until a crash, which it returns.
pub(super) fn run(
    bench: &mut SimulatedBench,
    end: Time,
    mut see: impl FnMut(Event),
) -> Result<Option<Crash>, RigFault> {
    let mut events = Vec::new();
    while bench.now() < end {
        bench.run_until(end, &mut events)?;
        let mut ending = None;
        for event in events.drain(..) {
            match event {
                Event::Crash(_, crash) if crash.ending != Ending::Return => ending = Some(*crash),
                event => see(event),
            }
        }
        if ending.is_some() {
            return Ok(ending);
        }
    }
    Ok(None)
}
