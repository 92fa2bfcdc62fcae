//! Follows the edges: it gathers frames and measures every interval.

use super::fault::{Fault, KEY_BIT_SETUP, Place};
use super::ledger::Ledger;
use super::protocol::Protocol;
use super::set_up::{DroppedBits, is_set_up};
use super::{
    Chip, Command, Frame, Group, Judgement, Levels, Model, Options, Rule, Sample, Severity, Time,
    Timing, Verdict,
};

/// Judges a whole capture, and returns its frames with the judgement.
pub fn judge(chip: Chip, options: &Options, samples: &[Sample]) -> (Vec<Frame>, Judgement) {
    let mut judge = Judge::new(chip, options);
    let mut frames = Vec::new();
    for &sample in samples {
        frames.extend(judge.push(sample).cloned());
    }
    frames.extend(judge.cut().cloned());
    (frames, judge.finish())
}

/// Whether the shortest pulse that a rule allows can fall between two samples.
pub(crate) fn can_miss(chip: Chip, rule: Rule, resolution: Time) -> bool {
    chip.limit(rule).is_some_and(|limit| resolution > limit)
}

/// The rest of a bus on which no bit is known to have been sent.
const ENDLESS: Time = Time::from_ps(i64::MAX);

/// Judges a stream of samples in flat memory.
#[derive(Debug)]
pub struct Judge {
    chip: Chip,
    options: Options,
    ledger: Ledger,
    protocol: Protocol,
    /// A CLK phase shorter than this lasted one sample.
    one_sample: Time,
    last: Option<Sample>,
    /// The open frame while STB is low, else the one before.
    frame: Frame,
    open: OpenFrame,
    stb_rose: Option<Time>,
    /// How long STB was high at a stretch, before a frame with no clock. While CLK has not risen
    /// since, no bit is at stake if the chip misses the next pulse of STB.
    rested: Time,
    /// Those of the frame before, if it was taken for a set-up of the pins.
    dropped: Option<DroppedBits>,
    /// The last change of DIO, until a clock reads it.
    dio_changed: Option<Time>,
    /// The last bit that the host sent, until DIO changes.
    holding: Option<SentBit>,
    stray_clock_seen: bool,
    /// A frame has no clock, or DIO changes twice with none between, as when samples beat with CLK.
    clocks_look_lost: bool,
    /// The whole frames that end inside a byte.
    broken_frames: u64,
    whole_frames: u64,
    cut_frames: u64,
    blurred_frames: u64,
    whole_bytes: u64,
}

#[derive(Clone, Copy, Debug)]
struct SentBit {
    rose: Place,
    doubtful: bool,
}

#[derive(Debug, Default)]
struct OpenFrame {
    /// The rest before this frame, as in [`Judge::rested`].
    rested: Time,
    follows_bytes: bool,
    clk_edge: Option<Time>,
    clk_rose: Option<Time>,
    shift: u8,
    reading: bool,
    clock_idles_low: bool,
    clock_at_strobe: bool,
    /// The command is blurred, or the next may follow unseen, so it is unknown who sends later bits.
    command_blurred: bool,
}

impl Judge {
    /// A judge that has seen nothing.
    pub fn new(chip: Chip, options: &Options) -> Self {
        Self {
            chip,
            options: options.clone(),
            ledger: Ledger::new(chip, options),
            protocol: Protocol::new(
                chip,
                options.from_power_on || options.scenario,
                can_miss(chip, Rule::PwStb, options.resolution),
            ),
            one_sample: options.resolution + Time::from_ps(options.resolution.as_ps() / 2),
            last: None,
            frame: Frame::default(),
            open: OpenFrame::default(),
            stb_rose: None,
            rested: Time::ZERO,
            dropped: None,
            dio_changed: None,
            holding: None,
            stray_clock_seen: options.shared_bus,
            clocks_look_lost: false,
            broken_frames: 0,
            whole_frames: 0,
            cut_frames: 0,
            blurred_frames: 0,
            whole_bytes: 0,
        }
    }

    /// Takes the next sample, and returns the frame that it ends, if any.
    ///
    /// Times must not fall. Lines that change at one instant belong in one sample.
    #[inline(always)]
    pub fn push(&mut self, sample: Sample) -> Option<&Frame> {
        let Sample { at, levels } = sample;
        let Some(Sample { levels: before, .. }) = self.last.replace(sample) else {
            self.begin(sample);
            return None;
        };
        if levels.dio != before.dio {
            self.clocks_look_lost |=
                !before.stb & !levels.stb & (self.dio_changed > Some(self.frame.start));
            self.dio_change(at);
        }
        if levels.stb || before.stb {
            return self.at_or_between_frames(at, before, levels);
        }
        if levels.clk != before.clk {
            self.clock(at, before, levels);
        }
        None
    }

    /// Marks the end of the capture, or a gap in it, and returns the frame that this cuts, if any.
    ///
    /// The next sample gives initial levels again, and the chip's state is then unknown.
    pub fn cut(&mut self) -> Option<&Frame> {
        let last = self.last.take()?;
        (self.stb_rose, self.dio_changed, self.holding) = (None, None, None);
        self.rested = Time::ZERO;
        self.dropped = None;
        if last.levels.stb {
            return None;
        }
        self.frame.cut = true;
        Some(self.close(last.at))
    }

    /// Ends the capture.
    pub fn finish(mut self) -> Judgement {
        self.cut();
        if self.has_lost_clocks() {
            self.ledger.doubt_the_bits();
        }
        let (timing, median_period) = (self.ledger.timing(), self.ledger.median_period());
        let (findings, groups) = self.ledger.into_findings();
        let verdict = match groups.first().map(|group| group.worst.severity) {
            Some(Severity::Error) => Verdict::Fail,
            Some(Severity::Undecided) => Verdict::Undecided,
            _ if self.whole_bytes == 0 => Verdict::Undecided,
            _ => Verdict::Pass,
        };
        Judgement {
            chip: self.chip,
            resolution: self.options.resolution,
            verdict,
            timing,
            untimed: self.options.untimed,
            median_period,
            findings,
            groups,
            model: self.protocol.model,
            whole_frames: self.whole_frames,
            cut_frames: self.cut_frames,
            blurred_frames: self.blurred_frames,
            whole_bytes: self.whole_bytes,
        }
    }

    /// The timing and the findings as they stand, an open frame's included.
    pub(crate) fn so_far(&self) -> (Vec<Timing>, Vec<Group>) {
        (self.ledger.timing(), self.ledger.groups())
    }

    /// The time of the first group's worst finding so far, if that is an error.
    pub(crate) fn first_error_at(&self) -> Option<Time> {
        self.ledger.first_error_at()
    }

    pub(crate) fn chip(&self) -> Chip {
        self.chip
    }

    /// The chip falls back to its power-on state.
    pub(crate) fn brown_out(&mut self) {
        self.protocol.brown_out();
    }

    /// The host and the chip have both lost their power.
    pub(crate) fn power_cut(&mut self) {
        self.protocol.power_cut();
    }

    /// The frame that ended last, and the chip after it.
    pub(crate) fn latest(&self) -> (&Frame, &Model) {
        (&self.frame, &self.protocol.model)
    }

    /// A legal pulse of CLK could fall between two samples, and the capture looks as if some did.
    fn has_lost_clocks(&self) -> bool {
        let resolution = self.options.resolution;
        // Samples that beat with the clock show a slower one, with pulses two samples long.
        let is_barely_followed = self.ledger.shortest(Rule::PwClk) < resolution + self.one_sample;
        can_miss(self.chip, Rule::PwClk, resolution)
            && (self.blurred_frames > 0
                || self.clocks_look_lost
                || is_barely_followed
                || 2 * self.broken_frames > self.whole_frames)
    }

    fn begin(&mut self, sample: Sample) {
        if self.frames() > 0 {
            self.protocol.forget();
        }
        if !sample.levels.stb {
            self.open(sample.at, sample.levels);
            self.open.rested = ENDLESS;
            self.frame.cut = true;
        }
    }

    fn frames(&self) -> u64 {
        self.whole_frames + self.cut_frames
    }

    fn sampled(&self) -> bool {
        self.options.resolution > Time::ZERO
    }

    fn place(&self, at: Time, clock: Option<u64>) -> Place {
        Place {
            at,
            frame: self.frames(),
            clock,
        }
    }

    /// Runs several times for each edge, so the place is put together only for a breach.
    #[inline(always)]
    fn measure(&mut self, rule: Rule, since: Time, at: Time, clock: Option<u64>, doubtful: bool) {
        let measured = at - since;
        if !self.ledger.measure(rule, measured) {
            let fault = Fault::Short { rule, measured };
            self.ledger.record(fault, self.place(at, clock), doubtful);
        }
    }

    #[inline(never)]
    fn at_or_between_frames(&mut self, at: Time, before: Levels, levels: Levels) -> Option<&Frame> {
        let clk_rises = levels.clk && !before.clk;
        if !levels.stb {
            self.open(at, before);
            let high = self.stb_rose.map_or(ENDLESS, |rose| at - rose);
            self.open.rested = high.max(std::mem::take(&mut self.rested));
            if self.open.rested != ENDLESS {
                self.measure(Rule::PwStb, at - self.open.rested, at, None, false);
            }
        } else if clk_rises {
            self.stray_clock(at);
        }
        if clk_rises && levels.stb != before.stb && self.sampled() {
            (self.frame.blurred, self.open.clock_at_strobe) = (true, true);
        } else if clk_rises && levels.stb && !self.stray_clock_seen {
            self.stray_clock_seen = true;
            self.ledger
                .record(Fault::StrayClock, self.place(at, None), false);
        }
        if !levels.stb && levels.clk != before.clk {
            self.clock(at, before, levels);
        }
        if before.stb {
            return None;
        }
        self.stb_rose = Some(at);
        if self.sets_up_the_pins() {
            return Some(self.close_set_up(at, clk_rises));
        }
        Some(self.close(at))
    }

    fn stray_clock(&mut self, at: Time) {
        self.rested = Time::ZERO;
        if let Some(dropped) = &mut self.dropped
            && dropped.are_completed_by(at)
        {
            let fault = Fault::PartialByte { bits: dropped.bits };
            self.ledger.record(fault, dropped.frame, false);
        }
    }

    /// Of the frame that STB has just ended. Nothing shows that where clocks may have gone unseen.
    fn sets_up_the_pins(&self) -> bool {
        let from_power_on = self.options.from_power_on || self.options.scenario;
        is_set_up(&self.frame, self.whole_bytes == 0)
            && (!self.frame.cut || from_power_on && self.frames() == 0)
            && !can_miss(self.chip, Rule::PwClk, self.options.resolution)
    }

    /// No byte is at stake, so its timing is not judged.
    #[cold]
    fn close_set_up(&mut self, at: Time, clk_rises: bool) -> &Frame {
        let start = self.place(self.frame.start, None);
        let bits = self.frame.clocks;
        self.ledger.roll_back();
        self.holding = None;
        self.frame.end = at;
        self.frame.blurred = false;
        // No restart comes hard on a command, but ringing does.
        if self.open.follows_bytes && self.open.rested != ENDLESS {
            let rose = start.at - self.open.rested;
            self.measure(Rule::PwStb, rose, start.at, None, false);
        }
        if let Some(rose) = self.open.clk_rose {
            let clock = Some(0);
            self.dropped = Some(DroppedBits::new(Place { clock, ..start }, bits, rose));
            self.ledger.record(Fault::SetUpBits { bits }, start, false);
        } else {
            if !clk_rises {
                self.rested = self.open.rested;
            }
            self.ledger.record(Fault::EmptyFrame, start, false);
        }
        if self.frame.cut {
            self.cut_frames += 1;
        } else {
            self.whole_frames += 1;
        }
        &self.frame
    }

    fn open(&mut self, at: Time, before: Levels) {
        self.ledger.checkpoint();
        self.dropped = None;
        self.open = OpenFrame {
            clock_idles_low: !before.clk,
            follows_bytes: !self.frame.bytes.is_empty(),
            ..OpenFrame::default()
        };
        let mut bytes = std::mem::take(&mut self.frame.bytes);
        bytes.clear();
        self.frame = Frame {
            index: self.frames(),
            start: at,
            bytes,
            ..Frame::default()
        };
    }

    #[inline(always)]
    fn dio_change(&mut self, at: Time) {
        self.dio_changed = Some(at);
        if let Some(SentBit { rose, doubtful }) = self.holding.take()
            && let (rule, measured) = (Rule::Hold, at - rose.at)
            && !self.ledger.measure(rule, measured)
        {
            let fault = Fault::Short { rule, measured };
            self.ledger.record(fault, Place { at, ..rose }, doubtful);
        }
    }

    #[inline(always)]
    fn clock(&mut self, at: Time, before: Levels, levels: Levels) {
        let clocks = self.frame.clocks;
        if let Some(edge) = self.open.clk_edge.replace(at) {
            // A high phase belongs to the bit that its rise read.
            let clock = clocks.saturating_sub(u64::from(before.clk));
            self.measure(Rule::PwClk, edge, at, Some(clock), false);
            self.frame.blurred |= at - edge < self.one_sample;
            if self.open.reading && clocks == 8 && before.clk {
                self.wait(at, at - edge);
            }
        }
        if levels.clk {
            self.frame.blurred |= levels.dio != before.dio && self.sampled();
            self.bit(at, levels.dio);
        }
    }

    #[inline(always)]
    fn bit(&mut self, at: Time, dio: bool) {
        let clock = self.frame.clocks;
        if let Some(rose) = self.open.clk_rose.replace(at) {
            self.measure(Rule::ClkPeriod, rose, at, Some(clock), false);
        }
        let changed = self.dio_changed.take();
        let doubtful = self.open.command_blurred;
        if !self.open.reading {
            if let Some(changed) = changed {
                let rise = if dio {
                    self.options.dio_rise
                } else {
                    Time::ZERO
                };
                self.measure(Rule::Setup, changed + rise, at, Some(clock), doubtful);
            }
            let rose = self.place(at, Some(clock));
            self.holding = Some(SentBit { rose, doubtful });
        } else if let Some(measured) = changed.map(|changed| at - changed)
            && Verdict::of_interval(measured, KEY_BIT_SETUP, self.options.resolution)
                == Verdict::Fail
        {
            let (fault, place) = (Fault::SlowRead { measured }, self.place(at, Some(clock)));
            self.ledger.record(fault, place, doubtful);
        }

        self.open.shift = self.open.shift >> 1 | u8::from(dio) << 7;
        self.frame.clocks += 1;
        if self.frame.clocks.is_multiple_of(8) {
            self.byte();
        }
    }

    fn byte(&mut self) {
        if self.frame.bytes.is_empty() {
            self.open.reading = Command::decode(self.open.shift) == Command::ReadKeys;
            self.open.command_blurred =
                self.frame.blurred || can_miss(self.chip, Rule::PwStb, self.options.resolution);
        }
        if self.frame.bytes.len() < Frame::MAX_BYTES {
            self.frame.bytes.push(self.open.shift);
        }
    }

    fn wait(&mut self, at: Time, measured: Time) {
        if self.chip.limit(Rule::Wait).is_none() || self.ledger.measure(Rule::Wait, measured) {
            return;
        }
        let fault = if self.open.clock_idles_low {
            Fault::WaitWithClockIdleLow { measured }
        } else {
            Fault::Short {
                rule: Rule::Wait,
                measured,
            }
        };
        self.ledger
            .record(fault, self.place(at, Some(8)), self.open.command_blurred);
    }

    fn close(&mut self, at: Time) -> &Frame {
        self.frame.end = at;
        let start = self.place(self.frame.start, None);
        if self.frame.cut {
            self.ledger.roll_back();
            self.holding = None;
            if self.options.scenario {
                self.ledger.record(Fault::CutFrame, start, false);
            }
            self.cut_frames += 1;
            return &self.frame;
        }

        if let Some(rose) = self.open.clk_rose {
            self.measure(Rule::ClkStb, rose, at, Some(self.frame.clocks - 1), false);
        }
        if self.open.clock_at_strobe && self.frame.clocks.is_multiple_of(8) {
            self.ledger.record(Fault::ClockAtStrobe, start, false);
        }
        self.protocol.check(&self.frame, |fault, byte, doubtful| {
            let clock = byte.map(|byte| byte * 8);
            self.ledger
                .record(fault, Place { clock, ..start }, doubtful);
        });
        self.clocks_look_lost |= self.frame.clocks == 0;
        self.broken_frames += u64::from(!self.frame.clocks.is_multiple_of(8));
        self.whole_frames += 1;
        self.blurred_frames += u64::from(self.frame.blurred);
        self.whole_bytes += self.frame.clocks / 8;
        &self.frame
    }
}
