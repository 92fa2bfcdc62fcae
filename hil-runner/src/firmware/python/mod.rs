//! Gives MicroPython a folder as its file system.

mod folder;
mod littlefs;

use std::ops::Range;
use std::path::{Path, PathBuf};

use memchr::memmem;

use super::image::{FLASH_BASE, FLASH_WINDOW, Image};
use crate::system::files::shown;
use folder::Folder;
use littlefs::{BLOCK, Node};

/// From the pico-sdk's `binary_info/defs.h` and `structure.h`. The header lies in the first 512 bytes.
const HEADER_MARKERS: [u32; 2] = [0x7188_EBF2, 0xE71A_A390];
const BLOCK_DEVICE: u32 = 7;
const MICROPYTHON_TAG: u32 = u32::from_le_bytes(*b"\0\0MP");

impl Image {
    /// Whether it is a build of MicroPython that has a file system.
    pub fn is_micropython(&self) -> bool {
        self.file_system().is_some()
    }

    /// The same image with these files, in place of any that it has. Also returns the programs among
    /// them that start with a byte order mark, which MicroPython does not skip.
    pub fn with_python(self, root: &Path) -> Result<(Self, Vec<PathBuf>), String> {
        let name = shown(root);
        let place = self
            .file_system()
            .ok_or_else(|| self.why_not_micropython())?;
        if memmem::find(&self.flash, b"Mass Storage").is_some() {
            return Err(format!(
                "{} keeps its files on a FAT drive, which `hil` cannot fill; use the Pico's build of MicroPython",
                shown(&self.path)
            ));
        } else if root.is_file() {
            return Err(format!(
                "`python` takes a folder, and {name} is a file; name the folder that has main.py"
            ));
        } else if !root.is_dir() {
            return Err(format!(
                "there is no folder {name}; `python` names the one that has main.py"
            ));
        }
        let room = place.len();
        let mut folder = Folder::default();
        let is_whole = folder.read(root, room as u64)?;
        let blocks = littlefs::pack(&folder.nodes, room / BLOCK);
        let starts = |(name, node): &(String, Node)| {
            matches!((&**name, node), ("main.py" | "boot.py", Node::File(_)))
        };
        if !is_whole || blocks.len() > room {
            let (size, path) = folder.largest;
            return Err(format!(
                "the files of {name} do not fit into MicroPython's {} KiB, where most take {} KiB or more; \
                 keep only what the Pico needs there, and look at {}, which has {} KiB",
                room >> 10,
                BLOCK >> 10,
                shown(&path),
                size.div_ceil(1024)
            ));
        } else if !folder.nodes.iter().any(starts) {
            return Err(format!(
                "{name} has no main.py or boot.py, so MicroPython would run nothing; \
                 name the folder that has one, or rename your program"
            ));
        }
        // The last block tells the emulator how much flash the board has.
        let last = (blocks.len() < room).then(|| (place.end - BLOCK as u32, vec![0xFF; BLOCK]));
        let pieces = [(place.start, blocks)].into_iter().chain(last);
        Ok((self.replacing(&place, pieces), folder.marked))
    }

    /// The addresses of the block device that `ports/rp2/rp2_flash.c` declares.
    fn file_system(&self) -> Option<Range<u32>> {
        let word = |address: u32| {
            let bytes = self
                .flash
                .get(address.checked_sub(FLASH_BASE)? as usize..)?;
            Some(u32::from_le_bytes(*bytes.first_chunk()?))
        };
        let header = (FLASH_BASE..FLASH_BASE + 512)
            .step_by(4)
            .find(|&at| [word(at), word(at + 16)] == HEADER_MARKERS.map(Some))?;
        let pointers = (word(header + 4)?..word(header + 8)?).step_by(4);
        let devices = pointers
            .map_while(word)
            .filter(|&entry| word(entry) == Some(MICROPYTHON_TAG | BLOCK_DEVICE));
        let places = devices.filter_map(|entry| {
            let (start, size) = (word(entry + 8)?, word(entry + 12)?);
            let is_named_so = word(word(entry + 4)?)?.to_le_bytes() == *b"Micr";
            is_named_so.then_some(start..start.checked_add(size)?)
        });
        places.into_iter().find(|place| {
            let is_in_flash = place.start > FLASH_BASE && place.end <= FLASH_BASE + FLASH_WINDOW;
            is_in_flash && place.len() >= 2 * BLOCK && place.len().is_multiple_of(BLOCK)
        })
    }

    fn why_not_micropython(&self) -> String {
        let cause = if memmem::find(&self.flash, b"CircuitPython").is_some() {
            "is CircuitPython, whose drive `hil` cannot fill; only MicroPython's file system is supported"
        } else {
            "is not MicroPython for an RP2040; give the UF2 file from micropython.org as the firmware, or remove `python`"
        };
        format!(
            "`python` needs MicroPython, and {} {cause}",
            shown(&self.path)
        )
    }
}
