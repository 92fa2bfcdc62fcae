//! Writes what a sniffer hands over to a VCD as it comes, leaving out each frame that a gap cuts.

use std::io;

use super::{DataLine, Seen};
use crate::bus::{Levels, Sample, Time};
use crate::formats::{Event, VcdWriter};

/// No real frame has so many changes. Those of a stuck STB are not held back beyond this.
const LONGEST_FRAME: usize = 1 << 16;

/// What a file holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Kept {
    pub changes: u64,
    pub end: Time,
    pub gaps: u64,
    pub missing: Time,
}

/// Where the whole frames go.
pub(crate) trait Sink {
    fn levels(&mut self, at: Time, levels: Levels) -> io::Result<()>;
    /// Nothing was recorded from this time up to the next levels.
    fn gap(&mut self, at: Time) -> io::Result<()>;
}

impl Sink for VcdWriter<'_> {
    fn levels(&mut self, at: Time, levels: Levels) -> io::Result<()> {
        self.levels(at, levels)
    }

    fn gap(&mut self, at: Time) -> io::Result<()> {
        self.gap(at)
    }
}

pub(crate) struct CaptureFile<S> {
    pub sink: S,
    resolution: Time,
    data_line: DataLine,
    /// The samples since STB fell.
    frame: Vec<Sample>,
    written: Option<Sample>,
    gap_since: Option<Time>,
    kept: Kept,
    failure: Option<io::Error>,
}

impl<S: Sink> CaptureFile<S> {
    pub fn new(sink: S, resolution: Time, has_dout: bool) -> Self {
        Self {
            sink,
            resolution,
            data_line: DataLine::new(has_dout),
            frame: Vec::new(),
            written: None,
            gap_since: None,
            kept: Kept::default(),
            failure: None,
        }
    }

    pub fn push(&mut self, seen: Seen) {
        let event = self.data_line.event(seen);
        self.push_and_tell(event, &mut drop);
    }

    /// Tells each event as it goes into the file.
    pub fn push_and_tell(&mut self, event: Event, tell: &mut impl FnMut(Event)) {
        if self.failure.is_none() {
            self.failure = self.take(event, tell).err();
        }
    }

    /// For a recording that is stopped at any moment, and must not end inside a frame.
    pub fn drop_unfinished_frame(&mut self) {
        self.frame.clear();
    }

    /// `finish` then says why.
    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// The sink is then still to be finished, at the end that this returns.
    pub fn finish(&mut self, end: Time) -> io::Result<Kept> {
        self.failure
            .take()
            .map_or_else(|| self.write_frame(&mut drop), Err)?;
        let last = self.gap_since.or(self.written.map(|last| last.at));
        self.kept.end = end.max(last.unwrap_or_default());
        self.end_gap(self.kept.end);
        Ok(self.kept)
    }

    fn take(&mut self, event: Event, tell: &mut impl FnMut(Event)) -> io::Result<()> {
        let Event::Sample(sample) = event else {
            let after_last = self
                .written
                .map_or(Time::ZERO, |last| last.at + self.resolution);
            let since = self
                .frame
                .drain(..)
                .next()
                .map_or(after_last, |first| first.at);
            self.gap_since = Some(since);
            self.kept.gaps += 1;
            tell(Event::Gap);
            return self.sink.gap(since);
        };
        self.frame.push(sample);
        if sample.levels.stb || self.frame.len() >= LONGEST_FRAME {
            self.write_frame(tell)?;
        }
        Ok(())
    }

    fn write_frame(&mut self, tell: &mut impl FnMut(Event)) -> io::Result<()> {
        for index in 0..self.frame.len() {
            let sample = self.frame[index];
            let before = self
                .written
                .replace(sample)
                .filter(|_| self.gap_since.is_none());
            self.kept.changes += u64::from(before.is_some_and(|last| last.levels != sample.levels));
            if before.is_none_or(|last| last.levels != sample.levels) {
                tell(Event::Sample(sample));
            }
            self.end_gap(sample.at);
            self.sink.levels(sample.at, sample.levels)?;
        }
        self.frame.clear();
        Ok(())
    }

    fn end_gap(&mut self, at: Time) {
        if let Some(since) = self.gap_since.take() {
            self.kept.missing += at - since;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::Origin;

    const TICK: Time = Time::from_ns(16);

    /// STB and CLK at a microsecond, with the data lines high.
    fn at(us: i64, stb: u8, clk: u8) -> Seen {
        Seen::Levels(Time::from_us(us), [stb == 1, clk == 1, true, true])
    }

    /// The VCD after its header, on one line.
    fn write(seen: &[Seen], end_us: i64) -> (String, Kept) {
        let mut out = Vec::new();
        let vcd = VcdWriter::new(&mut out, [TICK], TICK, &Origin::default()).unwrap();
        let mut file = CaptureFile::new(vcd, TICK, false);
        seen.iter().for_each(|&seen| file.push(seen));
        let kept = file.finish(Time::from_us(end_us)).unwrap();
        { file }.sink.finish(Some(kept.end)).unwrap();
        let text = String::from_utf8(out).unwrap().replace('\n', " ");
        let (_, body) = text.split_once("$enddefinitions $end ").unwrap();
        (body.trim_end().into(), kept)
    }

    #[test]
    fn a_frame_that_a_gap_cuts_counts_as_missing() {
        let whole = [at(0, 1, 1), at(1, 0, 1), at(2, 1, 1)];
        let cut = [
            at(3, 0, 1),
            at(4, 0, 0),
            Seen::Gap,
            at(9, 1, 1),
            at(10, 1, 0),
        ];
        let (body, kept) = write(&[&whole[..], &cut].concat(), 20);
        assert_eq!(
            body,
            "#0 1s 1c 1d #1000 0s #2000 1s #3000 $dumpoff xs xc xd $end \
             #9000 $dumpon 1s 1c 1d $end #10000 0c #21000"
        );
        assert_eq!((kept.changes, kept.gaps), (3, 1));
        assert_eq!(kept.missing, Time::from_us(6));
    }

    #[test]
    fn a_gap_that_never_ends_lasts_to_the_end() {
        let (_, kept) = write(&[at(0, 1, 1), at(5, 0, 1), Seen::Gap], 20);
        assert_eq!((kept.gaps, kept.missing), (1, Time::from_us(15)));
    }
}
