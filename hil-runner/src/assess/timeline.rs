//! A panel's pictures and key presses in order of time, kept on disk once they are many. The changes
//! of a product's outputs are in order only among themselves.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

pub(crate) use super::follower::Moment;
use crate::bus::{Key, Lights, Panel, Reading, Rhythm, Time};

const RECORD_BYTES: usize = 59;

/// Where a script's step began.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    /// Its place among the test's steps.
    pub index: usize,
    pub at: Time,
    /// When it ended.
    pub until: Time,
    pub line: usize,
    pub text: String,
    pub failed: bool,
}

/// The words for the numbers in a script's moments.
#[derive(Debug, Default)]
pub(crate) struct Legend {
    pub outputs: Vec<String>,
    /// A verb, and what follows it.
    pub deeds: Vec<(&'static str, String)>,
}

pub(super) struct TimelineWriter {
    panel: Panel,
    pub legend: Legend,
    last: Option<Lights>,
    /// A failure is kept for the end.
    file: io::Result<BufWriter<SpooledTempFile>>,
    records: u64,
}

#[derive(Debug)]
pub(crate) struct Timeline {
    pub panel: Panel,
    pub legend: Legend,
    pub last: Option<Lights>,
    /// `Some` if the last picture is a step that the host always takes, with the state that stands
    /// longest, if there is one.
    pub(super) usual_ending: Option<Option<Lights>>,
    /// Up to when the panel was followed.
    pub end: Time,
    file: Mutex<SpooledTempFile>,
    records: u64,
}

impl TimelineWriter {
    pub fn new(panel: Panel) -> Self {
        Self {
            panel,
            legend: Legend::default(),
            last: None,
            file: Ok(BufWriter::new(tempfile::spooled_tempfile(1 << 20))),
            records: 0,
        }
    }

    pub fn write(&mut self, at: Time, moment: Moment) {
        if let Moment::Picture(lights) = moment {
            self.last = Some(lights);
        }
        self.records += 1;
        if let Ok(file) = &mut self.file
            && let Err(cause) = file.write_all(&encode(at, moment))
        {
            self.file = Err(cause);
        }
    }

    pub fn finish(self, end: Time, usual_ending: Option<Option<Lights>>) -> io::Result<Timeline> {
        Ok(Timeline {
            panel: self.panel,
            legend: self.legend,
            last: self.last,
            usual_ending,
            end,
            file: Mutex::new(self.file?.into_inner()?),
            records: self.records,
        })
    }
}

impl Timeline {
    /// Gives each moment to `visit`, in order, until that returns `false`.
    pub fn play(&self, mut visit: impl FnMut(Time, Moment) -> io::Result<bool>) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.rewind()?;
        let mut file = BufReader::new(&mut *file);
        let mut bytes = [0; RECORD_BYTES];
        for _ in 0..self.records {
            file.read_exact(&mut bytes)?;
            let (at, moment) = decode(&bytes);
            if !visit(at, moment)? {
                break;
            }
        }
        Ok(())
    }

    /// One line, with no time.
    pub fn describe(&self, moment: Moment) -> String {
        let named = |key: Key| match self.panel.name_of(key) {
            Some(name) => format!("{} ({key})", name.escape_debug()),
            None => key.to_string(),
        };
        match moment {
            Moment::Picture(lights) => format!("picture  {}", self.panel.read(lights)),
            Moment::Press(key) => format!("press    {}", named(key)),
            Moment::Held(key) => format!("held     {}", named(key)),
            Moment::Deed(number) => {
                let (verb, rest) = &self.legend.deeds[number as usize];
                format!("{verb:8} {rest}").trim_end().into()
            }
            Moment::Output(number, reading) => {
                format!(
                    "output   {} {reading}",
                    self.legend.outputs[usize::from(number)]
                )
            }
        }
    }
}

/// The kind, two bytes, the time, and a picture's sets of LEDs. A picture's two bytes are its switch
/// and its brightness, with 0 for `None`.
fn encode(at: Time, moment: Moment) -> [u8; RECORD_BYTES] {
    let some = |value: Option<u8>| value.map_or(0, |value| value + 1);
    let mut bytes = [0; RECORD_BYTES];
    let head = match moment {
        Moment::Picture(lights) => {
            let sets = [lights.lit, lights.unknown, lights.flickering].map(u128::to_le_bytes);
            bytes[11..].copy_from_slice(sets.as_flattened());
            [0, some(lights.on.map(u8::from)), some(lights.brightness)]
        }
        Moment::Press(key) => [1, key.k, key.ks],
        Moment::Held(key) => [2, key.k, key.ks],
        Moment::Deed(number) => {
            bytes[11..27].copy_from_slice(&u128::from(number).to_le_bytes());
            [3, 0, 0]
        }
        Moment::Output(number, Reading { level, rhythm }) => {
            let rhythm = rhythm.map_or([0; 2], |it| [it.period.as_ps() as u128, it.duty.into()]);
            bytes[11..43].copy_from_slice(rhythm.map(u128::to_le_bytes).as_flattened());
            [4, number, some(level.map(u8::from))]
        }
    };
    bytes[..3].copy_from_slice(&head);
    bytes[3..11].copy_from_slice(&at.as_ps().to_le_bytes());
    bytes
}

fn decode(bytes: &[u8; RECORD_BYTES]) -> (Time, Moment) {
    let at = i64::from_le_bytes(std::array::from_fn(|index| bytes[3 + index]));
    let set = |start: usize| u128::from_le_bytes(std::array::from_fn(|index| bytes[start + index]));
    let moment = match *bytes {
        [0, on, brightness, ..] => Moment::Picture(Lights {
            on: on.checked_sub(1).map(|on| on == 1),
            brightness: brightness.checked_sub(1),
            lit: set(11),
            unknown: set(27),
            flickering: set(43),
        }),
        [1, k, ks, ..] => Moment::Press(Key { k, ks }),
        [2, k, ks, ..] => Moment::Held(Key { k, ks }),
        [3, ..] => Moment::Deed(set(11) as u32),
        [_, number, level, ..] => {
            let rhythm = (set(11) > 0).then(|| Rhythm {
                period: Time::from_ps(set(11) as i64),
                duty: set(27) as u16,
            });
            let level = level.checked_sub(1).map(|level| level == 1);
            Moment::Output(number, Reading { level, rhythm })
        }
    };
    (Time::from_ps(at), moment)
}
