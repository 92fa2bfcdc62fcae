//! The running totals of a capture, in bounded memory.

use super::fault::{Breach, Fault, Place};
use super::rule::margin;
use super::{Chip, Finding, Group, Judgement, Options, Rule, Severity, Time, Timing, Verdict};

const RULES: usize = Rule::ALL.len();
const TIMING_RULES: usize = Rule::TIMING.len();
const MAX_PERIODS: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
struct Span {
    /// The five shortest intervals, in rising order.
    shortest: [Time; 5],
    count: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    count: u64,
    worst: Option<Breach>,
    /// A breach was proved, though the rule may be allowed.
    proved: bool,
}

/// The timing totals before a frame, which come back if the frame turns out to be cut, or only a
/// set-up of the pins.
#[derive(Debug)]
struct Checkpoint {
    spans: [Span; TIMING_RULES],
    periods: usize,
    /// Taken at the frame's first breach, since most frames have none.
    tallies: Option<[Tally; RULES]>,
}

#[derive(Debug)]
pub(super) struct Ledger {
    chip: Chip,
    resolution: Time,
    untimed: bool,
    severities: [Severity; RULES],
    /// Intervals from this long pass, and those up to `fails_to` fail.
    passes_from: [Time; TIMING_RULES],
    fails_to: [Time; TIMING_RULES],
    spans: [Span; TIMING_RULES],
    periods: Vec<Time>,
    tallies: [Tally; RULES],
    kept: [Vec<Breach>; RULES],
    checkpoint: Checkpoint,
}

impl Ledger {
    pub fn new(chip: Chip, options: &Options) -> Self {
        let limit = |index: usize| chip.limit(Rule::ALL[index]).unwrap_or_default();
        let margin = margin(options.resolution);
        let spans = [Span {
            shortest: [Time::from_ps(i64::MAX); 5],
            count: 0,
        }; TIMING_RULES];
        Self {
            chip,
            resolution: options.resolution,
            untimed: options.untimed,
            severities: std::array::from_fn(|index| match Rule::ALL[index] {
                rule if options.allowed.contains(&rule) => Severity::Warning,
                rule => rule.severity(),
            }),
            passes_from: std::array::from_fn(|index| limit(index) + margin),
            fails_to: std::array::from_fn(|index| limit(index) - margin),
            spans,
            periods: Vec::new(),
            tallies: Default::default(),
            kept: Default::default(),
            checkpoint: Checkpoint {
                spans,
                periods: 0,
                tallies: None,
            },
        }
    }

    /// Counts an interval, and says whether it is proved legal.
    #[inline(always)]
    pub fn measure(&mut self, rule: Rule, measured: Time) -> bool {
        let span = &mut self.spans[rule as usize];
        span.count += 1;
        if measured < span.shortest[4] {
            span.shortest[4] = measured;
            span.shortest.sort_unstable();
        }
        if rule == Rule::ClkPeriod && self.periods.len() < MAX_PERIODS {
            self.periods.push(measured);
        }
        measured >= self.passes_from[rule as usize]
    }

    #[cold]
    pub fn record(&mut self, fault: Fault, place: Place, doubtful: bool) {
        if self.untimed && (Rule::TIMING.contains(&fault.rule()) || fault.rule() == Rule::SlowRead)
        {
            return;
        }
        if self.checkpoint.tallies.is_none() {
            self.checkpoint.tallies = Some(self.tallies);
        }
        let index = fault.rule() as usize;
        let too_close = self
            .fails_to
            .get(index)
            .is_some_and(|&bound| fault.measured() > Some(bound));
        let proved = !doubtful && !too_close && fault != Fault::ClockAtStrobe;
        let ceiling = if proved {
            Severity::Error
        } else {
            Severity::Undecided
        };
        let breach = Breach {
            fault,
            place,
            severity: self.severities[index].min(ceiling),
            doubtful,
        };

        let tally = &mut self.tallies[index];
        tally.count += 1;
        tally.proved |= proved;
        if tally
            .worst
            .as_ref()
            .is_none_or(|worst| breach.is_worse_than(worst))
        {
            tally.worst = Some(breach);
        }
        if self.kept[index].len() < Judgement::MAX_FINDINGS {
            self.kept[index].push(breach);
        }
    }

    pub fn checkpoint(&mut self) {
        self.checkpoint.spans = self.spans;
        self.checkpoint.periods = self.periods.len();
        self.checkpoint.tallies = None;
    }

    pub fn roll_back(&mut self) {
        self.spans = self.checkpoint.spans;
        self.periods.truncate(self.checkpoint.periods);
        self.tallies = self.checkpoint.tallies.take().unwrap_or(self.tallies);
        for (kept, tally) in self.kept.iter_mut().zip(&self.tallies) {
            kept.truncate(tally.count.try_into().unwrap_or(usize::MAX));
        }
    }

    /// Makes every finding that depends on counting the clocks undecided at most.
    pub fn doubt_the_bits(&mut self) {
        for &rule in Rule::ALL.iter().filter(|rule| rule.rests_on_bits()) {
            let (kept, tally) = (
                &mut self.kept[rule as usize],
                &mut self.tallies[rule as usize],
            );
            tally.proved = false;
            let breaches = kept.iter_mut().chain(&mut tally.worst);
            for breach in breaches.filter(|breach| breach.severity == Severity::Error) {
                (breach.severity, breach.doubtful) = (Severity::Undecided, true);
            }
        }
    }

    pub fn shortest(&self, rule: Rule) -> Time {
        self.spans[rule as usize].shortest[0]
    }

    pub fn timing(&self) -> Vec<Timing> {
        let rules = Rule::TIMING.iter().zip(&self.spans).zip(&self.tallies);
        rules
            .filter(|((_, span), _)| span.count > 0 && !self.untimed)
            .map(|((&rule, span), tally)| Timing {
                rule,
                limit: self.chip.limit(rule).unwrap_or_default(),
                shortest: span.shortest[0],
                fifth_shortest: (span.count >= 5).then_some(span.shortest[4]),
                count: span.count,
                verdict: match tally {
                    Tally { proved: true, .. } => Verdict::Fail,
                    Tally { count: 1.., .. } => Verdict::Undecided,
                    _ => Verdict::Pass,
                },
            })
            .collect()
    }

    pub fn median_period(&mut self) -> Option<Time> {
        let middle = self.periods.len().checked_sub(1)? / 2;
        Some(*self.periods.select_nth_unstable(middle).1)
    }

    pub fn first_error_at(&self) -> Option<Time> {
        let mut worst = self.tallies.iter().filter_map(|tally| tally.worst.as_ref());
        let error = worst.find(|worst| worst.severity == Severity::Error)?;
        Some(error.place.at)
    }

    /// The most severe first.
    pub fn groups(&self) -> Vec<Group> {
        let group = |tally: &Tally| {
            let (count, worst) = (
                tally.count,
                tally.worst?.into_finding(self.chip, self.resolution),
            );
            Some(Group { count, worst })
        };
        let mut groups = Vec::from_iter(self.tallies.iter().filter_map(group));
        groups.sort_by_key(|group| std::cmp::Reverse(group.worst.severity));
        groups
    }

    pub fn into_findings(mut self) -> (Vec<Finding>, Vec<Group>) {
        let finding = |breach: Breach| breach.into_finding(self.chip, self.resolution);
        let mut findings = Vec::new();
        for (kept, tally) in self.kept.iter_mut().zip(self.tallies) {
            let Some(worst) = tally.worst else { continue };
            if !kept.contains(&worst) {
                kept.pop();
                kept.push(worst);
            }
            findings.extend(kept.iter().copied().map(finding));
        }
        findings.sort_by_key(|finding| finding.at);
        (findings, self.groups())
    }
}
