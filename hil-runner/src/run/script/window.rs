//! The part of a long capture that is worth keeping: its end, or the time around a failure.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::rc::Rc;

use crate::bus::{Levels, Time};
use crate::formats::VcdWriter;

/// Edges are dropped in blocks of whole frames, which take about so much of a file.
const BLOCK_BYTES: usize = 1 << 15;

/// A time in picoseconds, above four bits: whether a gap begins then, and else STB, CLK and DIO.
type Change = u64;
const GAP: u64 = 8;

/// Each but the first starts with the levels on which the one before ended.
#[derive(Default)]
struct Block {
    changes: Vec<Change>,
    /// What they take in a VCD file.
    bytes: usize,
}

#[derive(Clone, Default)]
struct Blocks {
    list: VecDeque<Rc<Block>>,
    bytes: usize,
    has_lost_its_start: bool,
    has_lost_its_end: bool,
}

pub(super) struct Window {
    limit: usize,
    tick: Time,
    open: Block,
    latest: Blocks,
    /// The time of what may turn out to fail the test.
    pub suspect: Option<Time>,
    /// The blocks around a suspect, which have since left `latest`.
    aside: Option<(Time, Blocks)>,
}

fn time_of(change: Change) -> Time {
    Time::from_ps((change >> 4) as i64)
}

impl Window {
    /// Keeps changes for `limit` bytes of a file whose times count in `tick`.
    pub fn new(limit: usize, tick: Time) -> Self {
        Self {
            limit,
            tick,
            open: Block::default(),
            latest: Blocks::default(),
            suspect: None,
            aside: None,
        }
    }

    pub fn levels(&mut self, at: Time, Levels { stb, clk, dio }: Levels) {
        let change =
            (at.as_ps() as u64) << 4 | u64::from(stb) << 2 | u64::from(clk) << 1 | u64::from(dio);
        let before = self.open.changes.last().filter(|&last| last & GAP == 0);
        let lines = before.map_or(3, |before| ((before ^ change) & 7).count_ones() as usize);
        if lines == 0 {
            return;
        }
        self.open.bytes += VcdWriter::bytes_of_levels(at, self.tick, lines);
        self.open.changes.push(change);
        // A stuck STB never ends its frame.
        if self.open.bytes >= if stb { BLOCK_BYTES } else { 16 * BLOCK_BYTES } {
            self.close_block();
            self.open.changes.push(change);
        }
    }

    pub fn gap(&mut self, at: Time) {
        self.open.bytes += VcdWriter::bytes_of_gap(at, self.tick);
        self.open.changes.push((at.as_ps() as u64) << 4 | GAP);
    }

    fn close_block(&mut self) {
        let mut block = std::mem::take(&mut self.open);
        block.changes.shrink_to_fit();
        let latest = &mut self.latest;
        latest.bytes += block.bytes;
        latest.list.push_back(Rc::new(block));
        if latest.bytes <= self.limit {
            return;
        }
        let middle = latest.list[latest.list.len() / 2].changes.first();
        let is_new = |at: &Time| self.aside.as_ref().is_none_or(|(old, _)| old != at);
        if let Some(at) = self.suspect.filter(is_new)
            && Some(at) < middle.copied().map(time_of)
            && latest.start() <= at
        {
            let mut around = latest.clone();
            around.bytes -= around.list.pop_back().map_or(0, |block| block.bytes);
            around.has_lost_its_end = true;
            self.aside = Some((at, around));
        }
        while latest.bytes > self.limit {
            latest.bytes -= latest.list.pop_front().map_or(0, |block| block.bytes);
            latest.has_lost_its_start = true;
        }
    }

    /// Settles on the time around the failure if that was a suspect, and else on the end.
    pub fn finish(mut self, failure: Option<Time>, end: Time) -> Part {
        self.suspect = failure;
        self.close_block();
        let aside = self.aside.filter(|&(at, _)| Some(at) == failure);
        let blocks = aside.map_or(self.latest, |(_, blocks)| blocks);
        let last = blocks.list.back().and_then(|block| block.changes.last());
        let last = last.filter(|_| blocks.has_lost_its_end);
        Part {
            span: blocks.start()..last.copied().map_or(end, time_of),
            blocks,
        }
    }
}

impl Blocks {
    fn start(&self) -> Time {
        let first = self.list.front().and_then(|block| block.changes.first());
        let first = first.filter(|_| self.has_lost_its_start);
        first.copied().map_or(Time::ZERO, time_of)
    }
}

/// What a window has kept, which may be all.
pub(super) struct Part {
    blocks: Blocks,
    pub span: Range<Time>,
}

impl Part {
    pub fn has_the_start(&self) -> bool {
        !self.blocks.has_lost_its_start
    }

    pub fn is_all(&self) -> bool {
        self.has_the_start() && !self.blocks.has_lost_its_end
    }

    pub fn write(&self, mut vcd: VcdWriter) -> io::Result<()> {
        for &change in self.blocks.list.iter().flat_map(|block| &block.changes) {
            let [stb, clk, dio] = [4, 2, 1].map(|bit| change & bit != 0);
            if change & GAP == 0 {
                vcd.levels(time_of(change), Levels { stb, clk, dio })?;
            } else {
                vcd.gap(time_of(change))?;
            }
        }
        vcd.finish(Some(self.span.end))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::formats::Origin;

    const LIMIT: usize = 20 * BLOCK_BYTES;

    /// A frame in each millisecond, with a gap in the first, and what the window is told from when on.
    fn keep(ms: i64, suspects: &[(i64, Option<i64>)], failure: Option<i64>) -> (Part, String) {
        let time = |ms: i64| Time::from_us(1000 * ms);
        let mut window = Window::new(LIMIT, Time::from_ns(1));
        window.gap(Time::ZERO);
        for now in 0..ms {
            if let Some((_, suspect)) = suspects.iter().find(|&&(from, _)| from == now) {
                window.suspect = suspect.map(time);
            }
            for step in 0..18 {
                let (stb, clk) = (step % 17 == 0, step % 2 == 0 || step == 17);
                let at = time(now) + Time::from_us(step + 1);
                window.levels(
                    at,
                    Levels {
                        stb,
                        clk,
                        dio: step % 3 == 0,
                    },
                );
            }
        }
        let part = window.finish(failure.map(time), time(ms));
        let mut out = Vec::new();
        let vcd = VcdWriter::new(&mut out, [], Time::ZERO, &Origin::default());
        part.write(vcd.unwrap()).unwrap();
        let text = String::from_utf8(out).unwrap();
        let (_, body) = text.split_once("$enddefinitions $end\n").unwrap();
        (part, body.into())
    }

    #[test]
    fn a_capture_just_within_the_limit_is_whole() {
        let (part, body) = keep(2180, &[], None);
        assert!(part.is_all() && body.starts_with("#0\n$dumpoff"));
        assert!(
            (LIMIT - 2 * BLOCK_BYTES..LIMIT).contains(&body.len()),
            "{}",
            body.len()
        );
    }

    #[rstest]
    #[case::a_pass(&[], None, 19_999)]
    #[case::at_the_start(&[(1, Some(0))], Some(0), 0)]
    #[case::in_the_middle(&[(9001, Some(9000))], Some(9000), 9000)]
    #[case::near_the_end(&[(19_501, Some(19_500))], Some(19_500), 19_500)]
    #[case::a_suspect_that_is_cleared(&[(101, Some(100)), (8000, None)], None, 19_999)]
    #[case::another_failure(&[(101, Some(100))], Some(19_999), 19_999)]
    #[case::a_later_suspect(&[(101, Some(100)), (9001, Some(9000))], Some(9000), 9000)]
    fn a_long_capture_keeps_whole_frames_around_what_matters(
        #[case] suspects: &[(i64, Option<i64>)],
        #[case] failure: Option<i64>,
        #[case] kept: i64,
    ) {
        let (part, body) = keep(20_000, suspects, failure);
        assert!(!part.is_all());
        assert!((LIMIT - 2 * BLOCK_BYTES..LIMIT + 50).contains(&body.len()));
        for ms in [kept - 400, kept, kept + 400].map(|ms| ms.clamp(0, 19_999)) {
            assert!(part.span.contains(&Time::from_us(1000 * ms + 5)));
            assert!(body.contains(&format!("#{}\n", 1_000_000 * ms + 5000)));
        }
        let mut strobes = body.lines().filter(|line| ["0s", "1s"].contains(line));
        assert_eq!([strobes.next(), strobes.next_back()], [Some("1s"); 2]);
    }
}
