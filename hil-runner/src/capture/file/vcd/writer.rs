use std::io::{self, BufWriter, Write};

use crate::bus::{Sample, Time};
use crate::capture::file::Origin;

/// Starts the `$comment` that records the resolution, in picoseconds.
pub(super) const RESOLUTION_KEY: &str = "hil-resolution-ps";

/// Other programs drop a change that is the last thing in a file, so the file ends this much later.
const TAIL: Time = Time::from_us(1);

/// Writes samples as a VCD with the wires `STB`, `CLK` and `DIO`. Equal arguments give equal bytes.
///
/// The file records `resolution` and `origin`, so `hil check` needs no flag.
/// VCD has no negative times, so a capture that has some is moved to start at 0.
pub fn write_vcd(
    writer: impl Write,
    samples: &[Sample],
    resolution: Time,
    origin: &Origin,
) -> io::Result<()> {
    let start = samples
        .first()
        .map_or(Time::ZERO, |first| first.at.min(Time::ZERO));
    // sigrok makes a sample of every tick, so the coarsest timescale reads fastest.
    let (tick, timescale) = [(1000, "1 ns"), (100, "100 ps"), (10, "10 ps")]
        .into_iter()
        .find(|(tick, _)| {
            samples
                .iter()
                .all(|sample| (sample.at - start).as_ps() % tick == 0)
        })
        .unwrap_or((1, "1 ps"));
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

    let mut written = [None; 3];
    for Sample { at, levels } in samples {
        let levels = [levels.stb, levels.clk, levels.dio].map(Some);
        if levels != written {
            writeln!(out, "#{}", (*at - start).as_ps() / tick)?;
        }
        for ((level, before), id) in levels.into_iter().zip(written).zip(['s', 'c', 'd']) {
            if level != before {
                writeln!(out, "{}{id}", u8::from(level == Some(true)))?;
            }
        }
        written = levels;
    }
    if let Some(last) = samples.last() {
        writeln!(out, "#{}", (last.at - start + TAIL).as_ps() / tick)?;
    }
    out.flush()
}
