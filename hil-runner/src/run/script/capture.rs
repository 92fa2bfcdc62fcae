//! A test's capture file, which has all of its edges or only so many.

use std::io::{self, Write};
use std::ops::Range;

use super::window::Window;
use crate::bus::{Levels, Options, Time};
use crate::formats::{Origin, PART, UNTIMED, VcdWriter};
use crate::run::CaptureLimit;
use crate::sniffer::capture_file::Sink;

/// 16 MB, less some room for the file's header.
const MOST_BYTES: usize = 16_000_000 - 4_000;

pub(super) enum Capture<'a> {
    /// No report will need the edges.
    None,
    All(VcdWriter<'a>),
    /// The file is written once the test has ended.
    Limited {
        window: Box<Window>,
        out: &'a mut dyn Write,
        origin: Origin,
        resolution: Time,
    },
}

impl<'a> Capture<'a> {
    /// `source` names the test and its bench.
    pub fn new(
        out: &'a mut dyn Write,
        limit: CaptureLimit,
        source: String,
        rules: &Options,
    ) -> io::Result<Self> {
        let origin = Origin {
            source: source + if rules.untimed { UNTIMED } else { "" },
            scenario_dio_rise: Some(rules.dio_rise),
        };
        let resolution = rules.resolution;
        Ok(match limit {
            CaptureLimit::All => Self::All(VcdWriter::new(out, [resolution], resolution, &origin)?),
            CaptureLimit::Limited => Self::Limited {
                window: Box::new(Window::new(MOST_BYTES, VcdWriter::tick([resolution]))),
                out,
                origin,
                resolution,
            },
        })
    }

    /// What happened at this time may turn out to fail the test, and is asked for only if it matters.
    pub fn suspect(&mut self, time: impl FnOnce() -> Option<Time>) {
        if let Self::Limited { window, .. } = self {
            window.suspect = time();
        }
    }

    /// Returns the times that the file has, unless those are all.
    pub fn finish(self, failure: Option<Time>, end: Time) -> io::Result<Option<Range<Time>>> {
        match self {
            Self::None => Ok(None),
            Self::All(vcd) => vcd.finish(Some(end)).map(|()| None),
            Self::Limited {
                window,
                out,
                mut origin,
                resolution,
            } => {
                let part = window.finish(failure, end);
                if !part.has_the_start() {
                    origin.source.insert_str(0, PART);
                }
                part.write(VcdWriter::new(out, [resolution], resolution, &origin)?)?;
                Ok((!part.is_all()).then_some(part.span))
            }
        }
    }
}

impl Sink for Capture<'_> {
    #[inline]
    fn levels(&mut self, at: Time, levels: Levels) -> io::Result<()> {
        match self {
            Self::None => {}
            Self::All(vcd) => vcd.levels(at, levels)?,
            Self::Limited { window, .. } => window.levels(at, levels),
        }
        Ok(())
    }

    fn gap(&mut self, at: Time) -> io::Result<()> {
        match self {
            Self::None => {}
            Self::All(vcd) => vcd.gap(at)?,
            Self::Limited { window, .. } => window.gap(at),
        }
        Ok(())
    }
}
