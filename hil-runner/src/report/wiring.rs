//! Hints that the probes or the analyzer are at fault, drawn from a capture's first samples.

use std::collections::BTreeSet;

use crate::bus::{Chip, Command, Frame, Levels, Options, Rule, Sample, Time, judge};

/// Enough samples for dozens of frames.
pub(crate) const PREVIEW: usize = 8192;

const SWAP: &str = "exchange the probes, or name the channels with --stb, --clk and --dio";

/// Another way to read the lines, and what to say if the capture makes more sense that way.
type Reading = (fn(Levels) -> Levels, &'static str, &'static str);

const READINGS: &[Reading] = &[
    (
        |l| Levels {
            clk: l.dio,
            dio: l.clk,
            ..l
        },
        "CLK and DIO look swapped",
        SWAP,
    ),
    (
        |l| Levels {
            stb: l.clk,
            clk: l.stb,
            ..l
        },
        "STB and CLK look swapped",
        SWAP,
    ),
    (
        |l| Levels {
            stb: l.dio,
            dio: l.stb,
            ..l
        },
        "STB and DIO look swapped",
        SWAP,
    ),
    (
        |l| Levels {
            stb: l.clk,
            clk: l.dio,
            dio: l.stb,
        },
        "the lines look swapped: CLK is really STB, DIO is CLK, and STB is DIO",
        SWAP,
    ),
    (
        |l| Levels {
            stb: l.dio,
            clk: l.stb,
            dio: l.clk,
        },
        "the lines look swapped: DIO is really STB, STB is CLK, and CLK is DIO",
        SWAP,
    ),
    (
        |l| Levels { stb: !l.stb, ..l },
        "STB looks inverted",
        "it must be low during a frame, so make chip select active low, or probe after any inverting buffer",
    ),
    (
        |l| Levels { clk: !l.clk, ..l },
        "CLK looks inverted",
        "the chip reads DIO as CLK rises, so use SPI mode 3, or probe after any inverting buffer",
    ),
    (
        |l| Levels { dio: !l.dio, ..l },
        "DIO looks inverted",
        "probe at the chip's pin, after any transistor or inverting buffer",
    ),
    (
        |l| Levels {
            stb: !l.stb,
            clk: !l.clk,
            dio: !l.dio,
        },
        "STB, CLK and DIO all look inverted",
        "probe at the chip's pins, after any transistors or inverting buffer",
    ),
];

/// How many whole frames are commands as a driver sends them, and how many are not.
#[derive(Clone, Copy)]
struct Sense {
    good: usize,
    bad: usize,
    /// The frames of whole bytes, whatever they say.
    framed: usize,
}

impl Sense {
    fn of(chip: Chip, options: &Options, samples: &[Sample], order: fn(u8) -> u8) -> Self {
        let (frames, judgement) = judge(chip, options, samples);
        // DIO that changes right on the clock's edge is what the wrong edge looks like.
        let on_edge = judgement
            .findings
            .iter()
            .filter(|finding| finding.rule == Rule::Setup && finding.measured == Some(Time::ZERO));
        let on_edge: BTreeSet<_> = on_edge.map(|finding| finding.frame).collect();
        let whole = || frames.iter().filter(|frame| !frame.cut);
        let good = whole()
            .filter(|frame| !on_edge.contains(&frame.index) && is_usual(frame, order))
            .count();
        Self {
            good,
            bad: whole().count() - good,
            framed: whole()
                .filter(|frame| frame.clocks > 0 && frame.clocks.is_multiple_of(8))
                .count(),
        }
    }

    /// Three frames in four, since a capture may hold some noise or another device's traffic.
    fn is_usual(self) -> bool {
        self.good >= 3 * self.bad
    }

    /// One frame in eight has whole bytes by chance, so framing must beat the other reading by more
    /// than that, over several frames and nine in ten of all. Or else the commands must make sense
    /// at least twice, where the other reading's do not.
    fn is_far_better_than(self, other: Self) -> bool {
        let frames_better = self.framed >= 3
            && self.framed > 8 * other.framed
            && 10 * self.framed >= 9 * (self.good + self.bad);
        frames_better
            || self.good >= 2
                && self.good > other.good
                && self.is_usual()
                && (other.good == 0 || other.bad > 3 * self.bad)
    }
}

/// Stricter than the rules, because mirrored commands are often valid: 40 becomes 02, a mode.
fn is_usual(frame: &Frame, order: fn(u8) -> u8) -> bool {
    let Some(first) = frame.bytes.first().copied().map(order) else {
        return false;
    };
    let command = Command::decode(first);
    let length_fits = match command {
        Command::Address(_) | Command::ReadKeys => (1..=16).contains(&frame.data().len()),
        Command::TestMode | Command::Forbidden => false,
        _ => frame.data().is_empty(),
    };
    length_fits && first & command.reserved_bits() == 0 && frame.clocks.is_multiple_of(8)
}

/// Says which lines look swapped or inverted, or that the bit order looks reversed.
pub(crate) fn misread_lines(chip: Chip, options: &Options, samples: &[Sample]) -> Option<String> {
    let as_is = Sense::of(chip, options, samples, |byte| byte);
    if as_is.bad == 0 && as_is.good > 0 {
        return None;
    }
    let reversed = (
        Sense::of(chip, options, samples, u8::reverse_bits),
        "the bit order looks reversed",
        "the chip takes the least significant bit first, so set the SPI to LSB first, or mirror each byte",
    );
    let others = READINGS.iter().map(|&(reread, cause, fix)| {
        let samples: Vec<_> = samples
            .iter()
            .map(|sample| Sample {
                levels: reread(sample.levels),
                ..*sample
            })
            .collect();
        (Sense::of(chip, options, &samples, |byte| byte), cause, fix)
    });
    let better = others
        .rev()
        .chain([reversed])
        .filter(|(sense, ..)| sense.is_far_better_than(as_is));
    let (best, cause, fix) =
        better.max_by_key(|(sense, ..)| (sense.is_usual().then_some(sense.good), sense.framed))?;
    let (count, what) = if best.is_usual() {
        (best.good, "are usual commands")
    } else {
        (best.framed, "hold whole bytes")
    };
    Some(format!(
        "{cause}: read that way, {count} of the first {} frames {what}; {fix}",
        best.good + best.bad
    ))
}

/// Notices key reads that nothing answers. No chip sets every bit of every key byte.
pub(crate) fn unanswered_reads(
    chip: Chip,
    options: &Options,
    samples: &[Sample],
) -> Option<String> {
    let (frames, _) = judge(chip, options, samples);
    let reads = frames
        .iter()
        .filter(|frame| frame.command() == Some(Command::ReadKeys));
    let mut bytes = reads.flat_map(Frame::data).peekable();
    (chip.key_bytes() > 0 && bytes.peek().is_some() && bytes.all(|&byte| byte == 0xFF)).then(|| {
"every key byte reads FF, so nothing answers: check the chip's supply and that the host releases DIO; on four wires, give --dout".into()
})
}

/// Notices spikes that hit several lines at once at a fixed period. No driver makes those.
pub(crate) fn periodic_noise(resolution: Time, samples: &[Sample]) -> Option<String> {
    // Two samples, or 100 ns, which is under any legal pulse. Each end is rounded to a picosecond.
    let longest = (resolution + resolution).max(Time::from_ns(100)) + Time::from_ps(2);
    let lines = |a: Levels, b: Levels| [a.stb != b.stb, a.clk != b.clk, a.dio != b.dio];
    let spikes = samples
        .array_windows()
        .filter_map(|[before, spike, after]| {
            let there_and_back = lines(before.levels, spike.levels)
                .into_iter()
                .zip(lines(spike.levels, after.levels));
            let hit = there_and_back
                .filter(|&(there, back)| there && back)
                .count();
            (after.at - spike.at <= longest && hit > 0).then_some((spike.at, hit))
        });
    // A spike does not show on lines that are at its level already.
    let (times, lines_hit): (Vec<_>, Vec<_>) = spikes.unzip();
    lines_hit.iter().find(|&&hit| hit > 1)?;
    let gaps: Vec<_> = times
        .array_windows()
        .map(|[before, at]| *at - *before)
        .collect();

    // Where it shows on none, the gap is a multiple of the period. A gap may be off by a sample and
    // a little clock drift, but never by so much that unrelated gaps would fit.
    let multiples_of = |period: Time| {
        let slack = (0.002 + 1.1 * resolution.as_ns_f64() / period.as_ns_f64()).min(0.02);
        let periods = gaps.iter().map(|gap| gap.as_ns_f64() / period.as_ns_f64());
        periods
            .filter(|periods| (periods - periods.round()).abs() < slack * periods.round().min(4.0))
            .count()
    };
    // The first few gaps hold the period, and bound the work. Spikes close together are ringing.
    let candidates = gaps
        .iter()
        .take(64)
        .filter(|&&gap| gap.as_ps() / 8 > longest.as_ps());
    let (count, period) = candidates
        .map(|&period| (multiples_of(period), period))
        .max()?;
    (count >= 2 && 2 * count >= gaps.len()).then(|| {
        format!(
            "noise hits all channels at once, every {period}: suspect the analyzer, its USB cable or its ground lead, and not the driver; --glitch {}ns removes it",
            (longest.as_ns_f64() * 1.5).round()
        )
    })
}
