//! The capture file that `hil check` and `hil decode` both read, and the flags that describe it.

use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use tempfile::SpooledTempFile;

use super::Error;
use crate::assess::{Assessment, Assessor};
use crate::bus::{Frame, Options, Rule, Time};
use crate::formats::{
    self, Capture, Event, Input, Remarks, Request, SampleRate, Sampling, TimeUnit, Volts,
    parse_time,
};
use crate::report::capture::hint_lines;
use crate::report::reading;

#[derive(Debug, clap::Args)]
#[group(id = "source")]
pub(super) struct Args {
    /// The capture: sigrok .sr, DSView .dsl, VCD, an analyzer's or an oscilloscope's CSV, or a Logic 2
    /// binary export's folder or files; also gzipped, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The channel of STB, by name or number [default: found by name, else by behaviour]
    #[arg(long, value_name = "CH", help_heading = "Channels")]
    stb: Option<String>,
    /// The channel of CLK
    #[arg(long, value_name = "CH", help_heading = "Channels")]
    clk: Option<String>,
    /// The channel of DIO, or of DIN on four wires
    #[arg(long, alias = "din", value_name = "CH", help_heading = "Channels")]
    dio: Option<String>,
    /// Read key bytes from this fourth channel
    #[arg(long, value_name = "CH", help_heading = "Channels")]
    dout: Option<String>,
    /// The analyzer's sample rate, such as 24MHz [default: from the file, else inferred]
    #[arg(long, value_name = "RATE", help_heading = "Times")]
    sample_rate: Option<SampleRate>,
    /// Take the times as exact, as a simulation's are
    #[arg(long, conflicts_with = "sample_rate", help_heading = "Times")]
    exact: bool,
    /// The unit of a CSV's times, such as us [default: from its heading, else seconds]
    #[arg(long, value_name = "UNIT", help_heading = "Times")]
    time_unit: Option<TimeUnit>,
    /// Remove pulses shorter than this, such as 100ns, and report them
    #[arg(long, value_name = "WIDTH", value_parser = parse_time, help_heading = "Times")]
    glitch: Option<Time>,
    /// The voltage that parts low from high, such as 1.5V [default: halfway between each line's levels]
    #[arg(
        long,
        value_name = "VOLTS",
        allow_hyphen_values = true,
        help_heading = "Oscilloscopes"
    )]
    threshold: Option<Volts>,
}

pub(super) struct Source {
    pub capture: Capture,
    pub name: String,
    glitch: Option<Time>,
    /// Empty until the capture has been read.
    pub remarks: Remarks,
    progress: ProgressBar,
}

impl Source {
    pub fn open(args: &Args) -> Result<Self, Error> {
        Self::open_for(args, None)
    }

    /// With the chip's highest low and lowest high, only an oscilloscope's file will do.
    pub fn open_for(args: &Args, input_limits: Option<[Volts; 2]>) -> Result<Self, Error> {
        let mut inputs = Input::open_all(&args.files).map_err(Error::usage)?;
        let progress = progress_bar(inputs.iter().map(Input::size).sum());
        for input in &mut inputs {
            let progress = progress.downgrade();
            input.on_progress(move |bytes| _ = progress.upgrade().map(|bar| advance(&bar, bytes)));
        }
        let name = match args.files[0].to_string_lossy() {
            name if name == "-" => "standard input".into(),
            name => name.into_owned(),
        };
        let request = Request {
            channels: [&args.stb, &args.clk, &args.dio, &args.dout].map(Clone::clone),
            sampling: if args.exact {
                Some(Sampling::Exact)
            } else {
                args.sample_rate.map(Sampling::Rate)
            },
            glitch: args.glitch,
            time_unit: args.time_unit,
            threshold: args.threshold,
            input_limits,
        };
        let capture = Capture::open(inputs, &request)
            .map_err(|error| Error::usage(format!("{name}: {error}")))?;
        Ok(Self {
            remarks: Remarks::default(),
            capture,
            name,
            glitch: args.glitch,
            progress,
        })
    }

    /// What the file says of how it is to be judged.
    pub fn options(&self) -> Options {
        let (origin, resolution) = (self.capture.origin.as_ref(), &self.capture.resolution);
        let scenario_rise = origin.and_then(|origin| origin.scenario_dio_rise);
        let from_power_on = origin.is_some_and(formats::Origin::is_from_power_on);
        Options {
            resolution: resolution.as_ref().map_or(Time::ZERO, |own| own.period),
            from_power_on,
            scenario: from_power_on,
            dio_rise: scenario_rise.unwrap_or_default(),
            shared_bus: !self.capture.other_strobes.is_empty(),
            untimed: origin.is_some_and(formats::Origin::is_untimed),
            allowed: Vec::new(),
        }
    }

    fn error(&self, error: &formats::Error) -> Error {
        Error::usage(format!("{}: {error}", self.name))
    }

    /// Gives the whole capture to each assessor, and the first one's frames to `on_frame`.
    pub fn assess(
        &mut self,
        mut assessors: Vec<Assessor>,
        mut on_frame: impl FnMut(&Frame) -> Result<(), Error>,
    ) -> Result<Vec<Assessment>, Error> {
        let (mut result, mut ends) = (Ok(()), 0);
        // Inlined, a sample stays in registers. Passing it through memory costs a third of the time.
        let remarks = self.capture.read(
            #[inline(always)]
            |event| {
                ends += u64::from(matches!(event, Event::Gap));
                for (position, assessor) in assessors.iter_mut().enumerate() {
                    if let Some(frame) = assessor.push(event)
                        && position == 0
                        && result.is_ok()
                    {
                        result = on_frame(frame);
                    }
                }
            },
        );
        self.progress.finish_and_clear();
        self.remarks = result.and(remarks.map_err(|error| self.error(&error)))?;
        let finish = |mut assessor: Assessor| {
            assessor.note(&self.remarks);
            let mut assessment = assessor.finish(&self.remarks.idle)?;
            // Other programs leave gaps on purpose, and hil only where it has missed something.
            if let Some(origin) = self.capture.origin.as_ref().filter(|_| ends > 1) {
                let is_of_a_test = origin.scenario_dio_rise.is_some();
                assessment.hints.note_lost_traffic(is_of_a_test);
            }
            if let Some(at) = self.remarks.first_removed_byte {
                assessment.hints.note_removed_byte(at);
            }
            Ok(assessment)
        };
        assessors.into_iter().map(finish).collect()
    }

    /// An error that carries the hints, if the capture has nothing to judge.
    pub fn require_bytes(&self, assessment: &Assessment) -> Result<(), Error> {
        let (judgement, hints) = (&assessment.judgement, &assessment.hints);
        if !judgement.is_empty() {
            return Ok(());
        }
        let undefined = judgement
            .findings
            .iter()
            .find(|found| found.rule == Rule::UndefinedLevel);
        let undefined =
            undefined.map(|found| format!("in frame {}, {}", found.frame, found.message));
        let causes: Vec<_> = undefined.into_iter().chain(hints.causes.clone()).collect();
        let (hints, fallback) = (&causes[..], ["start recording before the host sends, or trigger on STB falling; if the channels are wrong, give --stb, --clk and --dio".into()]);
        Err(Error::usage(format!(
            "{}: no whole frame holds a whole byte, so there is nothing to judge ({} whole frames, {} cut)\n{}{}",
            self.name,
            judgement.whole_frames,
            judgement.cut_frames,
            self.describe(),
            hint_lines(if hints.is_empty() { &fallback } else { hints }).trim_end()
        )))
    }

    pub fn require_resolution(&self) -> Result<(), Error> {
        let resolution = self.capture.resolution.as_ref();
        resolution.map(drop).map_err(|error| self.error(error))
    }

    /// What was taken for what, so that a wrong guess shows.
    pub fn describe(&self) -> String {
        let Capture {
            format,
            choices,
            other_strobes,
            resolution,
            ..
        } = &self.capture;
        let choices: Vec<_> = choices.iter().map(ToString::to_string).collect();
        let mut text = format!(
            "capture     {} ({format})\nchannels    {}\n",
            self.name,
            choices.join(", ")
        );
        if !other_strobes.is_empty() {
            text += &format!(
                "            --stb could also be {}, for another chip\n",
                other_strobes.join(" or ")
            );
        }
        if let Some(origin) = &self.capture.origin {
            text += &format!("origin      {}\n", origin.source);
            if let Some(rise) = origin.scenario_dio_rise {
                let start = if origin.is_from_power_on() {
                    " from power-on,"
                } else {
                    ""
                };
                text += &format!("            a test: judged{start} with a DIO rise of {rise}\n");
            }
        }
        if let Ok(resolution) = resolution {
            text += &format!("resolution  {resolution}\n");
        }
        text += &reading::text(&self.capture, &self.remarks);
        if let Some(width) = self.glitch {
            let counts: Vec<_> = self
                .remarks
                .glitches
                .iter()
                .map(|(line, count)| format!("{count} on {line}"))
                .collect();
            text += &match self.remarks.first_glitch {
                Some(at) => format!(
                    "glitches    removed pulses under {width}: {}; the first at {at}\n",
                    counts.join(", ")
                ),
                None => format!("glitches    no pulse is under {width}\n"),
            };
        }
        text
    }
}

fn progress_bar(size: Option<u64>) -> ProgressBar {
    let template = if size.is_some() {
        "reading {wide_bar} {bytes}/{total_bytes}, {eta} left"
    } else {
        "reading {spinner} {bytes}"
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::with_draw_target(size, ProgressDrawTarget::hidden())
        .with_style(style)
        .with_finish(ProgressFinish::AndClear)
}

/// The bar appears only once a file has proved long, and only on a terminal.
fn advance(progress: &ProgressBar, bytes: u64) {
    if progress.is_hidden() && progress.elapsed() > Duration::from_millis(500) {
        progress.set_draw_target(ProgressDrawTarget::stderr());
    }
    progress.inc(bytes);
}

/// Output that is held back until the capture has proved sound, on disk once it is long.
pub(super) struct Spool(BufWriter<SpooledTempFile>);

impl Spool {
    pub fn new() -> Self {
        let file = tempfile::spooled_tempfile(1 << 20);
        Self(BufWriter::with_capacity(1 << 16, file))
    }

    pub fn write(
        &mut self,
        write: impl FnOnce(&mut BufWriter<SpooledTempFile>) -> io::Result<()>,
    ) -> Result<(), Error> {
        write(&mut self.0).map_err(Error::no_room)
    }

    pub fn rewind(&mut self) -> Result<&mut dyn Read, Error> {
        self.0
            .flush()
            .and_then(|()| self.0.rewind())
            .map_err(Error::no_room)?;
        Ok(self.0.get_mut())
    }
}
