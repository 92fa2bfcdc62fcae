//! Which chips and built-in boards suit an image's traffic.

use super::pins::{Bus, Surveyor, run};
use crate::assess::fit::Fit;
use crate::assess::follower::Moment;
use crate::assess::watch::Watch;
use crate::assess::{Assessor, Keep};
use crate::bench::{Bench, Event};
use crate::bus::font::Cell;
use crate::bus::{Chip, Lights, Options, Panel, Picture, Rule, Time};
use crate::error::Error;
use crate::formats;

/// The traffic is followed for so long after the bus has been found, and for up to so many edges.
const FOLLOWED: Time = Time::from_us(3_000_000);
const MOST_EDGES: usize = 300_000;

/// Of chips that suit the traffic equally, these are the likeliest.
const COMMON: [Chip; 2] = [Chip::TM1638, Chip::TM1628];

/// Each list has the best first.
pub(crate) struct Suggestions {
    /// With the first picture in which anything is lit.
    pub boards: Vec<(&'static str, Option<Picture>)>,
    /// There is always one, though it may break a rule.
    pub chips: Vec<Chip>,
}

impl Surveyor<'_> {
    pub fn suggest(&self, bus: &Bus) -> Result<Suggestions, Error> {
        let (mut bench, mut edges) = (self.bench_on(bus.pins)?, Vec::new());
        run(&mut bench, bus.seen_by + FOLLOWED, |event| {
            if let Event::Bus(edge) = event {
                edges.extend((edges.len() < MOST_EDGES).then_some(edge));
            }
        })?;
        let traffic = Traffic {
            edges,
            rules: bench.sight().bus,
            end: bench.now(),
        };
        let chips = traffic.chips()?;
        let boards = Panel::boards().filter(|(_, panel)| chips.contains(&panel.chip()));
        let mut boards = Vec::from_iter(boards.filter_map(|(name, panel)| {
            let (rank, picture) = traffic.on_board(&panel)?;
            Some((rank, (name, picture)))
        }));
        boards.sort_by_key(|&(rank, _)| rank);
        let fewest_odd = boards.first().map(|&((odd, _), _)| odd);
        boards.retain(|&((odd, _), _)| Some(odd) == fewest_odd);
        Ok(Suggestions {
            boards: boards.into_iter().map(|(_, board)| board).collect(),
            chips,
        })
    }
}

struct Traffic {
    edges: Vec<formats::Event>,
    rules: Options,
    end: Time,
}

impl Traffic {
    /// Those whose commands, RAM and keys it suits best. Timing is the firmware's to mend, on any chip.
    fn chips(&self) -> Result<Vec<Chip>, Error> {
        let assess = |&chip: &Chip| {
            let mut assessor = Assessor::new(chip, self.rules.clone(), Keep::default());
            for &edge in self.edges.iter().chain([&formats::Event::Gap]) {
                assessor.push(edge);
            }
            assessor.finish(&[])
        };
        let assessments: Vec<_> = Chip::ALL.iter().map(assess).collect::<Result<_, _>>()?;
        let misfit = |fit: &Fit| {
            let tells = |it: &&Rule| !Rule::TIMING.contains(it) && **it != Rule::UninitialisedRam;
            (fit.broken.iter().filter(tells).count(), fit.loss.leds != 0)
        };
        let mut fits = Fit::of_each(&assessments, None);
        let least = fits.iter().map(|(_, fit)| misfit(fit)).min();
        fits.retain(|(_, fit)| Some(misfit(fit)) == least);
        fits.sort_by_key(|(chip, fit)| {
            let rarity = COMMON.iter().position(|it| it == chip);
            (fit.broken.len(), rarity.unwrap_or(COMMON.len()))
        });
        Ok(fits.into_iter().map(|(chip, _)| chip).collect())
    }

    /// How many of a board's digits make no sense, and how many lit LEDs it lacks. `None` if that is most.
    fn on_board(&self, panel: &Panel) -> Option<((usize, u32), Option<Picture>)> {
        let all = self.pictures(panel.chip().into());
        let ever_lit = all.iter().fold(0, |lit, lights| lit | lights.lit);
        let lacked = (ever_lit & !panel.leds()).count_ones();
        let pictures = self.pictures(panel.clone());
        let texts = pictures.iter().map(|&lights| {
            let unknown = 0;
            panel.read(Lights { unknown, ..lights }).text
        });
        let cells = texts.flat_map(|text| Cell::split(&text));
        let lit = Vec::from_iter(cells.filter(|&cell| cell != Cell::BLANK));
        let is_odd = |it: &&Cell| !it.character.is_alphanumeric() && !"-~".contains(it.character);
        let odd = lit.iter().filter(is_odd).count();
        let fits = 2 * odd <= lit.len() && 2 * lacked <= ever_lit.count_ones();
        let first = pictures.first().map(|&lights| panel.read(lights));
        fits.then_some(((100 * odd / lit.len().max(1), lacked), first))
    }

    /// Those in which anything is lit.
    fn pictures(&self, panel: Panel) -> Vec<Lights> {
        let mut watch = Watch::new(panel, self.rules.clone());
        for &edge in &self.edges {
            watch.push(edge);
        }
        watch.advance(self.end);
        let lit = |(_, moment)| match moment {
            Moment::Picture(it) if it.on == Some(true) && it.lit != 0 => Some(it),
            _ => None,
        };
        watch.take_news().into_iter().filter_map(lit).collect()
    }
}
