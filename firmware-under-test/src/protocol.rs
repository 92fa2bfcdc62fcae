//! What the host and the sniffer say to each other.
//!
//! The host asks and the sniffer answers, one frame each. The sniffer never speaks first, so the
//! link needs no flow control.
//!
//! A frame is `COBS(version, sequence, body, CRC-32C)` and a zero byte, with the body in postcard.
//! That envelope is the same in every version, so either side can name the other's version.

use crc::{CRC_32_ISCSI, Crc};
use heapless::Vec;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

/// The version of [`Request`] and [`Reply`]. Any change to them takes a new one.
pub const VERSION: u8 = 1;

/// The speed of the UART, at 8N1. USB ignores it.
pub const BAUD: u32 = 921_600;

/// The vendor and product id of the sniffer's own USB port: Raspberry Pi's pair for a Pico CDC.
pub const USB_ID: (u16, u16) = (0x2e8a, 0x000a);

/// The product name of the sniffer's own USB port.
pub const USB_PRODUCT: &str = "led162x sniffer";

/// The USB serial number as built. `hil sniffer-uf2` overwrites it, padding with spaces.
pub const USB_SERIAL_PLACEHOLDER: [u8; 32] = *b"unnamed-led162x-sniffer         ";

/// The lines that the sniffer watches: STB, CLK, DIO and DOUT, in that order everywhere.
pub const LINES: usize = 4;

/// The most changes of one line in one reply.
pub const BATCH: usize = 128;

/// Room for any frame: five bytes for each gap, and the rest with its COBS overhead.
pub const MAX_FRAME: usize = LINES * BATCH * 5 + 64;

/// From the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Request {
    /// Asks for [`Reply::Hello`].
    Hello,
    /// Drops any earlier recording and starts one.
    Start {
        /// The GPIO of each line, or `None` for a line that is not watched.
        pins: [Option<u8>; LINES],
        /// Ticks until the 32-bit counters first wrap. It does not show in the gaps.
        preset: u32,
    },
    /// Asks for the oldest changes not yet sent.
    Read,
    /// Ends the recording. What it holds can still be read.
    Stop,
}

/// From the sniffer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "there is no heap to box on")]
pub enum Reply {
    /// Says how fine the timestamps are.
    Hello {
        /// The sample period, in picoseconds.
        tick_ps: u32,
    },
    /// `Start` or `Stop` is done.
    Done,
    /// Changes, oldest first. A line with fewer than [`BATCH`] has no more up to `elapsed_us`.
    Changes {
        /// The time since `Start`, which stands still after `Stop`.
        elapsed_us: u64,
        /// For each change, the ticks since the one before it on its line, modulo 2^32. Every line
        /// starts low, so one that is high at the start changes at tick 0.
        gaps: [Vec<u32, BATCH>; LINES],
    },
    /// A line changed faster than it was read, and the recording is worthless from here on.
    Lost {
        /// Which line.
        line: u8,
    },
    /// The request was of another version, named a pin that cannot be watched, or came before
    /// any `Start`.
    Refused,
}

/// Why a frame was not understood.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameError {
    /// Bytes were lost or changed, or were never a frame.
    Corrupt,
    /// The frame is whole, but of another version.
    Version {
        /// The sender's version.
        theirs: u8,
        /// The frame's sequence number.
        sequence: u8,
    },
}

static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);

/// Frames a message, closing zero included. A reply repeats the `sequence` of its request.
pub fn encode<'a, T: Serialize>(sequence: u8, body: &T, out: &'a mut [u8; MAX_FRAME]) -> &'a [u8] {
    encode_as(VERSION, sequence, body, out)
}

/// [`encode`] under any version number, to play a peer from another release.
pub fn encode_as<'a, T: Serialize>(
    version: u8,
    sequence: u8,
    body: &T,
    out: &'a mut [u8; MAX_FRAME],
) -> &'a [u8] {
    let mut plain = [0; MAX_FRAME];
    let plain = postcard::to_slice_crc32(&(version, sequence, body), &mut plain, CRC.digest())
        .expect("MAX_FRAME holds any message");
    let length = cobs::encode(plain, out);
    out[length] = 0;
    &out[..=length]
}

/// Reads the sequence number and the message from the bytes between two zeros.
pub fn decode<T: DeserializeOwned>(frame: &mut [u8]) -> Result<(u8, T), FrameError> {
    let length = cobs::decode_in_place(frame).map_err(|_| FrameError::Corrupt)?;
    let (plain, checksum) = frame[..length]
        .split_last_chunk()
        .ok_or(FrameError::Corrupt)?;
    if CRC.checksum(plain) != u32::from_le_bytes(*checksum) {
        return Err(FrameError::Corrupt);
    }
    match *plain {
        [VERSION, sequence, ref body @ ..] => postcard::from_bytes(body)
            .map(|body| (sequence, body))
            .map_err(|_| FrameError::Corrupt),
        [theirs, sequence, ..] => Err(FrameError::Version { theirs, sequence }),
        _ => Err(FrameError::Corrupt),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unframed<T: DeserializeOwned>(frame: &[u8]) -> Result<(u8, T), FrameError> {
        let mut copy = [0; MAX_FRAME];
        copy[..frame.len()].copy_from_slice(frame);
        decode(&mut copy[..frame.len() - 1])
    }

    #[test]
    fn the_largest_reply_fits_and_comes_back() {
        let reply = Reply::Changes {
            elapsed_us: u64::MAX,
            gaps: core::array::from_fn(|_| Vec::from_array([u32::MAX; BATCH])),
        };
        let mut out = [0; MAX_FRAME];
        assert_eq!(unframed(encode(7, &reply, &mut out)), Ok((7, reply)));
    }

    /// Sniffers that are already flashed expect these bytes.
    #[test]
    fn version_1_requests_keep_their_bytes() {
        let start = Request::Start {
            pins: [Some(6), Some(2), Some(4), None],
            preset: 300,
        };
        let mut out = [0; MAX_FRAME];
        assert_eq!(
            encode(9, &Request::Hello, &mut out),
            [3, 1, 9, 5, 203, 106, 147, 75, 0]
        );
        assert_eq!(
            encode(9, &start, &mut out),
            [10, 1, 9, 1, 1, 6, 1, 2, 1, 4, 7, 172, 2, 146, 63, 2, 235, 0]
        );
    }

    #[test]
    fn every_flipped_bit_is_noticed() {
        let mut out = [0; MAX_FRAME];
        let length = encode(1, &Reply::Hello { tick_ps: 16_000 }, &mut out).len();
        for bit in 0..(length - 1) * 8 {
            let mut damaged = out;
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(
                unframed::<Reply>(&damaged[..length]),
                Err(FrameError::Corrupt)
            );
        }
    }

    #[test]
    fn another_version_is_named_whatever_its_body() {
        let mut out = [0; MAX_FRAME];
        assert_eq!(
            unframed::<Reply>(encode_as(200, 3, &[0xEE_u8; 9], &mut out)),
            Err(FrameError::Version {
                theirs: 200,
                sequence: 3
            })
        );
    }
}
