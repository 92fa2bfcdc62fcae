use std::io::{self, BufWriter, Write};

use crate::bus::{Levels, Sample, Time};
use crate::formats::Origin;

/// Starts the `$comment` that records the resolution, in picoseconds.
pub(super) const RESOLUTION_KEY: &str = "hil-resolution-ps";

/// Other programs drop a change that is the last thing in a file, so the file ends this much later.
const TAIL: Time = Time::from_us(1);

/// Writes samples as a VCD with the wires `STB`, `CLK` and `DIO`. Equal arguments give equal bytes.
///
/// The file records `resolution` and `origin`, so `hil check` needs no flag.
/// VCD has no negative times, so a capture that has some is moved to start at 0.
pub fn write_vcd(
    mut writer: impl Write,
    samples: &[Sample],
    resolution: Time,
    origin: &Origin,
) -> io::Result<()> {
    let start = samples
        .first()
        .map_or(Time::ZERO, |first| first.at.min(Time::ZERO));
    let times = samples.iter().map(|sample| sample.at - start);
    let mut vcd = VcdWriter::new(&mut writer, times, resolution, origin)?;
    for &Sample { at, levels } in samples {
        vcd.levels(at - start, levels)?;
    }
    vcd.finish(samples.last().map(|last| last.at - start))
}

/// Writes such a file as its samples come.
pub(crate) struct VcdWriter<'a> {
    out: BufWriter<&'a mut dyn Write>,
    tick_ps: i64,
    /// `None` before the first levels.
    written: Option<[bool; 3]>,
    in_gap: bool,
}

impl<'a> VcdWriter<'a> {
    /// The unit of a file in which every time is a sum of `steps`.
    pub fn tick(steps: impl IntoIterator<Item = Time> + Clone) -> Time {
        // sigrok makes a sample of every tick, so the coarsest timescale reads fastest.
        let divides = |tick: &i64| {
            steps
                .clone()
                .into_iter()
                .all(|step| step.as_ps() % tick == 0)
        };
        Time::from_ps([1000, 100, 10].into_iter().find(divides).unwrap_or(1))
    }

    /// What a change of so many lines adds to a file.
    pub fn bytes_of_levels(at: Time, tick: Time, lines: usize) -> usize {
        let digits = |number: i64| number.max(1).ilog10() as usize + 1;
        "#\n".len() + digits(at.as_ps() / tick.as_ps()) + lines * "1s\n".len()
    }

    pub fn bytes_of_gap(at: Time, tick: Time) -> usize {
        Self::bytes_of_levels(at, tick, 3) + "$dumpoff\n$end\n$dumpon\n$end\n".len()
    }

    pub fn new(
        writer: &'a mut dyn Write,
        steps: impl IntoIterator<Item = Time> + Clone,
        resolution: Time,
        origin: &Origin,
    ) -> io::Result<Self> {
        let tick_ps = Self::tick(steps).as_ps();
        let timescale = match tick_ps {
            1000 => "1 ns".into(),
            _ => format!("{tick_ps} ps"),
        };
        let comment = origin.comment();

        let mut out = BufWriter::new(writer);
        writeln!(out, "$version hil $end\n$comment {comment} $end")?;
        writeln!(out, "$comment {RESOLUTION_KEY} {} $end", resolution.as_ps())?;
        writeln!(out, "$timescale {timescale} $end\n$scope module bus $end")?;
        writeln!(
            out,
            "$var wire 1 s STB $end\n$var wire 1 c CLK $end\n$var wire 1 d DIO $end"
        )?;
        writeln!(out, "$upscope $end\n$enddefinitions $end")?;
        Ok(Self {
            out,
            tick_ps,
            written: None,
            in_gap: false,
        })
    }

    pub fn levels(&mut self, at: Time, Levels { stb, clk, dio }: Levels) -> io::Result<()> {
        let (levels, resumes) = ([stb, clk, dio], std::mem::take(&mut self.in_gap));
        let before = self.written.replace(levels).filter(|_| !resumes);
        if before != Some(levels) {
            self.time(at)?;
        }
        if resumes {
            writeln!(self.out, "$dumpon")?;
        }
        for (line, id) in [b's', b'c', b'd'].into_iter().enumerate() {
            if before.is_none_or(|before| before[line] != levels[line]) {
                self.out
                    .write_all(&[b'0' + u8::from(levels[line]), id, b'\n'])?;
            }
        }
        if resumes {
            writeln!(self.out, "$end")?;
        }
        Ok(())
    }

    /// Nothing was recorded from this time up to the next levels.
    pub fn gap(&mut self, at: Time) -> io::Result<()> {
        self.in_gap = true;
        self.time(at)?;
        writeln!(self.out, "$dumpoff\nxs\nxc\nxd\n$end")
    }

    pub fn finish(mut self, end: Option<Time>) -> io::Result<()> {
        if let Some(end) = end {
            self.time(end + TAIL)?;
        }
        self.out.flush()
    }

    fn time(&mut self, at: Time) -> io::Result<()> {
        // `write!` would take a twentieth of a busy test's time, and `itoa` more in a debug build.
        let mut line = [b'\n'; 22];
        let mut first = line.len() - 1;
        let mut ticks = (at.as_ps() / self.tick_ps).max(0) as u64;
        loop {
            first -= 1;
            line[first] = b'0' + (ticks % 10) as u8;
            ticks /= 10;
            if ticks == 0 {
                break;
            }
        }
        line[first - 1] = b'#';
        self.out.write_all(&line[first - 1..])
    }
}
