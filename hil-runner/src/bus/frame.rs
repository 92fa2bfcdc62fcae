use super::{Command, Time};

/// The three lines of the bus. `true` is high.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Levels {
    /// The strobe, low during a frame.
    pub stb: bool,
    /// The clock. Bits are read as it rises.
    pub clk: bool,
    /// The data line.
    pub dio: bool,
}

impl Levels {
    /// Every line high.
    pub const IDLE: Self = Self {
        stb: true,
        clk: true,
        dio: true,
    };
}

/// The levels from an instant on. The first sample of a capture gives the initial levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sample {
    /// When the lines took these levels.
    pub at: Time,
    /// The levels.
    pub levels: Levels,
}

/// What was clocked between STB falling and STB rising.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The place in the capture, from 0. Cut frames count.
    pub index: u64,
    /// When STB fell, or the capture began.
    pub start: Time,
    /// When STB rose, or the capture ended.
    pub end: Time,
    /// The whole bytes, key bytes included and unmasked, up to [`Frame::MAX_BYTES`].
    pub bytes: Vec<u8>,
    /// The rises of CLK.
    pub clocks: u64,
    /// The capture starts or ends inside this frame, so it is not judged.
    pub cut: bool,
    /// Edges lie too close for the sample rate, so the bytes cannot be trusted.
    pub blurred: bool,
}

impl Frame {
    /// The most bytes kept of one frame. A legal frame has at most 17.
    pub const MAX_BYTES: usize = 1 << 16;

    /// What the first byte tells the chip. A cut frame has no command.
    pub fn command(&self) -> Option<Command> {
        let first = self.bytes.first().filter(|_| !self.cut);
        first.copied().map(Command::decode)
    }

    /// The bytes after the command.
    pub fn data(&self) -> &[u8] {
        self.bytes.get(1..).unwrap_or_default()
    }
}
