//! The capture file that `hil check` and `hil decode` both read, and the flags that describe it.

use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use tempfile::SpooledTempFile;

use super::Error;
use crate::bus::{Frame, Judge, Judgement, Sample, Time};
use crate::capture::file::{
    self, Capture, Event, Input, Remarks, Request, SampleRate, Sampling, parse_duration,
};
use crate::report::{hints, wiring};

#[derive(Debug, clap::Args)]
#[group(id = "source")]
pub(super) struct Args {
    /// The capture: sigrok .sr, DSView .dsl, VCD, CSV, or a Logic 2 binary export's folder or files;
    /// also gzipped, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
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
    /// Remove pulses shorter than this, such as 100ns, and report them
    #[arg(long, value_name = "WIDTH", value_parser = parse_duration, help_heading = "Times")]
    glitch: Option<Time>,
}

pub(super) struct Source {
    pub capture: Capture,
    pub name: String,
    glitch: Option<Time>,
    preview: Vec<Sample>,
    progress: ProgressBar,
}

impl Source {
    pub fn open(args: &Args) -> Result<Self, Error> {
        let mut inputs = Input::open_all(&args.files).map_err(Error::usage)?;
        let progress = progress_bar(inputs.iter().map(Input::size).sum());
        for input in &mut inputs {
            let progress = progress.downgrade();
            input.on_progress(move |bytes| {
                progress
                    .upgrade()
                    .into_iter()
                    .for_each(|progress| advance(&progress, bytes))
            });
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
        };
        let capture = Capture::open(inputs, &request)
            .map_err(|error| Error::usage(format!("{name}: {error}")))?;
        Ok(Self {
            preview: capture.preview(wiring::PREVIEW),
            capture,
            name,
            glitch: args.glitch,
            progress,
        })
    }

    pub fn error(&self, error: &file::Error) -> Error {
        Error::usage(format!("{}: {error}", self.name))
    }

    /// Gives the whole capture to each judge, and the first one's frames to `on_frame`.
    pub fn read(
        &mut self,
        judges: &mut [Judge],
        on_frame: impl FnMut(&Frame) -> Result<(), Error>,
    ) -> Result<Remarks, Error> {
        self.read_watching(judges, |_| (), on_frame)
    }

    /// As [`Self::read`], and shows `on_event` each event. It is generic so that `read` pays nothing.
    pub fn read_watching(
        &mut self,
        judges: &mut [Judge],
        mut on_event: impl FnMut(Event),
        mut on_frame: impl FnMut(&Frame) -> Result<(), Error>,
    ) -> Result<Remarks, Error> {
        let mut result = Ok(());
        // Inlined, a sample stays in registers. Passing it through memory costs a third of the time.
        let remarks = self.capture.read(
            #[inline(always)]
            |event| {
                on_event(event);
                for (position, judge) in judges.iter_mut().enumerate() {
                    let frame = match event {
                        Event::Sample(sample) => judge.push(sample),
                        Event::Gap => judge.cut(),
                    };
                    if let Some(frame) = frame
                        && position == 0
                        && result.is_ok()
                    {
                        result = on_frame(frame);
                    }
                }
            },
        );
        self.progress.finish_and_clear();
        result.and(remarks.map_err(|error| self.error(&error)))
    }

    /// The hints, or an error that carries them if the capture has nothing to judge.
    pub fn hints(&self, judgement: &Judgement, remarks: &Remarks) -> Result<Vec<String>, Error> {
        let hints = hints::hints(judgement, remarks, &self.preview);
        if !judgement.is_empty() {
            return Ok(hints);
        }
        let fallback = ["start recording before the host sends, or trigger on STB falling; if the channels are wrong, give --stb, --clk and --dio".into()];
        Err(Error::usage(format!(
            "{}: no whole frame holds a whole byte, so there is nothing to judge ({} whole frames, {} cut)\n{}{}",
            self.name,
            judgement.whole_frames,
            judgement.cut_frames,
            self.describe(remarks),
            hint_lines(if hints.is_empty() { &fallback } else { &hints }).trim_end()
        )))
    }

    pub fn is_misread(&self, judgement: &Judgement) -> bool {
        hints::is_misread(judgement, &self.preview)
    }

    /// What was taken for what, so that a wrong guess shows.
    pub fn describe(&self, remarks: &Remarks) -> String {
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
                text += &format!(
                    "            a scenario: judged from power-on, with a DIO rise of {rise}\n"
                );
            }
        }
        if let Ok(resolution) = resolution {
            text += &format!("resolution  {resolution}\n");
        }
        if let Some(width) = self.glitch {
            let counts: Vec<_> = remarks
                .glitches
                .iter()
                .map(|(role, count)| format!("{count} on {role}"))
                .collect();
            text += &match remarks.first_glitch {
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

pub(super) fn hint_lines(hints: &[String]) -> String {
    hints.iter().map(|hint| format!("hint: {hint}\n")).collect()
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
        Self(BufWriter::with_capacity(
            1 << 16,
            tempfile::spooled_tempfile(1 << 20),
        ))
    }

    pub fn write(
        &mut self,
        write: impl FnOnce(&mut BufWriter<SpooledTempFile>) -> io::Result<()>,
    ) -> Result<(), Error> {
        write(&mut self.0).map_err(spool_error)
    }

    pub fn rewind(&mut self) -> Result<&mut dyn Read, Error> {
        self.0
            .flush()
            .and_then(|()| self.0.rewind())
            .map_err(spool_error)?;
        Ok(self.0.get_mut())
    }
}

fn spool_error(cause: io::Error) -> Error {
    Error::usage(format!(
        "cannot hold the output in a temporary file: {cause}; point TMPDIR at a folder with room"
    ))
}
