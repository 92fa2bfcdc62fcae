//! The memories as the cores see them.

use std::sync::LazyLock;

use super::cpu::decode::Instruction;
use super::flash::Flash;

pub(super) const FLASH_BASE: u32 = 0x1000_0000;
pub(super) const SRAM_BASE: u32 = 0x2000_0000;
pub(super) const SRAM_SIZE: usize = 264 << 10;
const CACHE_SIZE: usize = 16 << 10;

/// SRAM powers up with no particular contents.
static NOISE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let words = (0..SRAM_SIZE as u32).step_by(4);
    let bytes = words.flat_map(|offset| offset.wrapping_mul(0x9E37_79B1).to_le_bytes());
    bytes.collect()
});

pub(super) struct Memory {
    sram: Box<[u8; SRAM_SIZE]>,
    pub flash: Flash,
    /// The flash's cache, which is RAM while it is switched off.
    pub cache: Vec<u8>,
}

impl Memory {
    /// The flash starts with `image`, and is erased after it.
    pub fn new(image: &[u8]) -> Self {
        Self {
            sram: NOISE.clone().try_into().expect("it has that size"),
            flash: Flash::new(image),
            cache: NOISE[..CACHE_SIZE].to_vec(),
        }
    }

    pub fn lose_power(&mut self, ns: u64) {
        self.sram.copy_from_slice(&NOISE);
        self.cache.copy_from_slice(&NOISE[..CACHE_SIZE]);
        self.flash.lose_power(ns);
    }

    /// `None` for an address that is not aligned, or is not the usual one of SRAM or of the program.
    /// The bus knows all the others.
    #[inline(always)]
    pub fn read<const N: usize>(&self, address: u32) -> Option<u32> {
        let (flash, _) = self.flash.front().as_chunks::<N>();
        let (sram, _) = self.sram.as_chunks::<N>();
        let in_flash = flash.get(index::<N>(address, FLASH_BASE));
        let bytes = in_flash.or_else(|| sram.get(index::<N>(address, SRAM_BASE)))?;
        let mut word = [0; 4];
        word[..N].copy_from_slice(bytes);
        Some(u32::from_le_bytes(word))
    }

    #[inline(always)]
    pub fn instruction_in_flash(&self, address: u32) -> Option<Instruction> {
        let decoded = &self.flash.decoded;
        decoded.get(index::<2>(address, FLASH_BASE)).copied()
    }

    /// `None` for an address that is not aligned, or is not in SRAM.
    #[inline(always)]
    pub fn write<const N: usize>(&mut self, address: u32, value: u32) -> Option<()> {
        let (sram, _) = self.sram.as_chunks_mut::<N>();
        let bytes = sram.get_mut(index::<N>(address, SRAM_BASE))?;
        bytes.copy_from_slice(&value.to_le_bytes()[..N]);
        Some(())
    }
}

/// Counts pieces of `N` bytes from a base. An address that is not aligned comes out beyond any
/// memory, so one comparison checks both.
#[inline(always)]
fn index<const N: usize>(address: u32, base: u32) -> usize {
    address.wrapping_sub(base).rotate_right(N.ilog2()) as usize
}

/// Whether an address is in any of the flash's four windows.
#[inline]
pub(super) fn is_in_flash(address: u32) -> bool {
    matches!(address >> 24, 0x10..=0x13)
}

/// The usual address of a byte that is named by its bank. Consecutive words go round the four banks.
pub(super) fn striped(banked: u32) -> u32 {
    SRAM_BASE | (banked & 0xFFFC) << 2 | (banked >> 16 & 3) << 2 | banked & 3
}

pub(super) fn word_at(bytes: &[u8], offset: u32) -> Option<u32> {
    let word = bytes.get(offset as usize..)?.first_chunk()?;
    Some(u32::from_le_bytes(*word))
}

/// Stores the lowest `size` bytes of a value.
pub(super) fn put_at(bytes: &mut [u8], offset: u32, size: u32, value: u32) -> Option<()> {
    let place = bytes.get_mut(offset as usize..(offset + size) as usize)?;
    place.copy_from_slice(&value.to_le_bytes()[..size as usize]);
    Some(())
}
