//! The memory that DMA fills with one line's timestamps.
//!
//! The hardware wraps at 32 KiB at most, which is 8,192 changes. So a ring is three channels, each
//! wrapping on a segment of its own and chained to the next, and it runs with no help from the CPU.
#![expect(unsafe_code, reason = "DMA")]

use core::mem::MaybeUninit;

use firmware_under_test::protocol::LINES;
use rp2040_hal::pac;

const SEGMENTS: usize = 3;

/// Segment sizes in words, for STB, CLK, DIO and DOUT. In this order each segment is aligned to its
/// size, as the DMA requires.
const LAYOUT: [[usize; SEGMENTS]; LINES] = [
    [8192, 8192, 4096],
    [4096, 8192, 8192],
    [8192, 8192, 4096],
    [512, 256, 256],
];

const WORDS: usize = {
    let sizes = LAYOUT.as_flattened();
    let (mut words, mut segment) = (0, 0);
    while segment < sizes.len() {
        assert!(words % sizes[segment] == 0);
        words += sizes[segment];
        segment += 1;
    }
    words
};

#[unsafe(link_section = ".rings")]
static mut MEMORY: MaybeUninit<[u32; WORDS]> = MaybeUninit::uninit();

/// The request line of PIO0's first receive FIFO (pico-sdk, `regs/dreq.h`).
const DREQ_PIO0_RX0: u32 = 4;

/// The reader's place in one line's ring.
pub struct Ring {
    line: usize,
    segment: usize,
    offset: usize,
    /// The last word read, and where it lies. DMA must overwrite it before any unread one.
    guard: (*const u32, u32),
}

impl Ring {
    /// Sets freshly reset channels to drain the FIFO of state machine `line`.
    pub fn start(dma: &pac::DMA, pio: &pac::PIO0, line: usize, preset: u32) -> Self {
        for (segment, words) in LAYOUT[line].into_iter().enumerate() {
            let channel = dma.ch(channel(line, segment));
            let next = self::channel(line, (segment + 1) % SEGMENTS);
            let (fifo, memory) = (pio.rxf(line).as_ptr(), address(line, segment));
            // SAFETY: the channel wraps inside its own segment, which the CPU only reads.
            unsafe {
                channel.ch_read_addr().write(|w| w.bits(fifo as u32));
                channel.ch_write_addr().write(|w| w.bits(memory as u32));
                channel.ch_trans_count().write(|w| w.bits(words as u32));
                channel.ch_al1_ctrl().write(|w| {
                    w.data_size().size_word().incr_write().set_bit();
                    w.ring_sel().set_bit();
                    w.ring_size().bits((words * 4).ilog2() as u8);
                    w.treq_sel().bits((DREQ_PIO0_RX0 + line as u32) as u8);
                    w.chain_to().bits(next as u8).en().set_bit()
                });
            }
        }
        // The counters run down from `preset`, so they reach this value last of all.
        let mark = preset.wrapping_add(1);
        let last = address(line, SEGMENTS - 1).wrapping_add(LAYOUT[line][SEGMENTS - 1] - 1);
        // SAFETY: the word is the last of this ring, and the ring's first channel starts after it.
        unsafe {
            last.write_volatile(mark);
            dma.multi_chan_trigger()
                .write(|w| w.bits(1 << channel(line, 0)));
        }
        Self {
            line,
            segment: 0,
            offset: 0,
            guard: (last, mark),
        }
    }

    /// Hands over up to `most` unread words, oldest first. Returns `false` if DMA has gone all the
    /// way round, in which case they cannot be trusted.
    #[must_use]
    pub fn drain(&mut self, dma: &pac::DMA, most: usize, mut take: impl FnMut(u32)) -> bool {
        let (guard_at, guard) = self.guard;
        for _ in 0..most {
            // WRITE_ADDR can read wrong on a channel that wraps (erratum RP2040-E12).
            let channel = dma.ch(channel(self.line, self.segment));
            let words = LAYOUT[self.line][self.segment];
            let written = words - channel.ch_trans_count().read().bits() as usize;
            // A count below the offset is DMA's next lap, so the rest of this one is there.
            if written == self.offset {
                break;
            }
            let at = address(self.line, self.segment).wrapping_add(self.offset);
            // SAFETY: the word lies inside the segment, and DMA has written it.
            let word = unsafe { at.read_volatile() };
            take(word);
            self.guard = (at, word);
            self.offset += 1;
            if self.offset == words {
                (self.segment, self.offset) = ((self.segment + 1) % SEGMENTS, 0);
            }
        }
        // SAFETY: the guard points at a word of the ring that has been written.
        unsafe { guard_at.read_volatile() == guard }
    }
}

fn channel(line: usize, segment: usize) -> usize {
    line * SEGMENTS + segment
}

fn address(line: usize, segment: usize) -> *mut u32 {
    let before: usize = LAYOUT.as_flattened()[..channel(line, segment)].iter().sum();
    (&raw mut MEMORY).cast::<u32>().wrapping_add(before)
}
