//! Writes a new littlefs, as `SPEC.md` of littlefs lays one out.
//!
//! It is of version 2.0, since MicroPython before 1.22 formats a later one afresh. The crates that can
//! write 2.0 all build littlefs's C with bindgen.

use crc::{CRC_32_JAMCRC, Crc};

pub(super) const BLOCK: usize = 4096;
pub(super) const LONGEST_NAME: usize = 255;

/// MicroPython programs whole pages, so its next commit must start on one.
const PAGE: usize = 256;

/// A file of up to this size lies among its folder's entries, and takes no block.
const LARGEST_INLINE: usize = 128;

/// littlefs too fills only half of a block with entries, which leaves it room to append.
const ENTRIES_BYTES: usize = BLOCK / 2 - 64;

const NO_ID: usize = 0x3FF;

#[derive(Clone, Copy)]
enum Tag {
    FileName = 0x001,
    FolderName = 0x002,
    Superblock = 0x0FF,
    Folder = 0x200,
    Inline = 0x201,
    SkipList = 0x202,
    Checksum = 0x500,
    NextFolder = 0x600,
    MoreEntries = 0x601,
}

pub(super) enum Node {
    File(Vec<u8>),
    Folder(Vec<(String, Node)>),
}

/// A name, and where its contents are.
type Entry = [(Tag, Vec<u8>); 2];

struct Writer {
    blocks: Vec<Vec<u8>>,
    /// The first block of the folder that was written last. All folders form one list.
    latest_folder: Option<usize>,
}

/// The blocks that are in use, which are the first ones. There may be more than `block_count`.
pub(super) fn pack(root: &[(String, Node)], block_count: usize) -> Vec<u8> {
    let mut writer = Writer {
        blocks: Vec::new(),
        latest_folder: None,
    };
    let (version, largest_file, largest_attribute) = (0x2_0000, 0x7FFF_FFFF, 1022);
    let settings = [
        version,
        BLOCK,
        block_count,
        LONGEST_NAME,
        largest_file,
        largest_attribute,
    ];
    let superblock = [
        (Tag::Superblock, b"littlefs".into()),
        (Tag::Inline, words(settings)),
    ];
    writer.folder(vec![superblock], root);
    for block in &mut writer.blocks {
        block.resize(BLOCK, 0xFF);
    }
    writer.blocks.concat()
}

impl Writer {
    /// Returns the first of its two blocks. The second stays blank.
    fn new_pair(&mut self) -> usize {
        self.blocks.extend([Vec::new(), Vec::new()]);
        self.blocks.len() - 2
    }

    /// Returns its first pair.
    fn folder(&mut self, mut entries: Vec<Entry>, nodes: &[(String, Node)]) -> usize {
        let first = self.new_pair();
        let mut nodes = Vec::from_iter(nodes);
        // littlefs has a name after the longer ones that start with it.
        nodes.sort_by_cached_key(|(name, _)| [name.as_bytes(), &[0xFF]].concat());
        entries.extend(nodes.into_iter().map(|(name, node)| self.entry(name, node)));

        let (mut pair, mut rest) = (first, &entries[..]);
        loop {
            let sizes = rest.iter().scan(0, |sum, [(_, name), (_, place)]| {
                *sum += 8 + name.len() + place.len();
                Some(*sum)
            });
            let (now, later) = rest.split_at(sizes.filter(|&sum| sum <= ENTRIES_BYTES).count());
            if later.is_empty() {
                let next = self.latest_folder.replace(first);
                self.blocks[pair] = commit(now, next.map(|next| (Tag::NextFolder, next)));
                return first;
            }
            let next = self.new_pair();
            self.blocks[pair] = commit(now, Some((Tag::MoreEntries, next)));
            (pair, rest) = (next, later);
        }
    }

    fn entry(&mut self, name: &str, node: &Node) -> Entry {
        let (kind, place) = match node {
            Node::Folder(nodes) => {
                let pair = self.folder(Vec::new(), nodes);
                (Tag::FolderName, (Tag::Folder, words([pair, pair + 1])))
            }
            Node::File(bytes) if bytes.len() <= LARGEST_INLINE => {
                (Tag::FileName, (Tag::Inline, bytes.clone()))
            }
            Node::File(bytes) => {
                let place = words([self.skip_list(bytes), bytes.len()]);
                (Tag::FileName, (Tag::SkipList, place))
            }
        };
        [(kind, name.into()), place]
    }

    /// Returns its last block. Each points back by every power of two that divides its index.
    fn skip_list(&mut self, mut bytes: &[u8]) -> usize {
        let first = self.blocks.len();
        while !bytes.is_empty() {
            let number = self.blocks.len();
            let pointers = (number - first).trailing_zeros() + 1;
            let powers = (0..pointers).filter(|_| number > first);
            let mut block = words(powers.map(|power| number - (1 << power)));
            let (now, later) = bytes.split_at(bytes.len().min(BLOCK - block.len()));
            block.extend(now);
            self.blocks.push(block);
            bytes = later;
        }
        self.blocks.len() - 1
    }
}

/// A block of metadata at its first revision. `tail` leads to the next pair.
fn commit(entries: &[Entry], tail: Option<(Tag, usize)>) -> Vec<u8> {
    let mut block = words([1]);
    let mut previous = u32::MAX;
    let mut push_tag = |block: &mut Vec<u8>, tag: Tag, id: usize, size: usize| {
        let word = (tag as u32) << 20 | (id << 10 | size) as u32;
        block.extend((word ^ std::mem::replace(&mut previous, word)).to_be_bytes());
    };
    for (id, entry) in entries.iter().enumerate() {
        for (tag, bytes) in entry {
            push_tag(&mut block, *tag, id, bytes.len());
            block.extend(bytes);
        }
    }
    if let Some((tag, pair)) = tail {
        push_tag(&mut block, tag, NO_ID, 8);
        block.extend(words([pair, pair + 1]));
    }
    let padded = (block.len() + 8).next_multiple_of(PAGE) - (block.len() + 4);
    push_tag(&mut block, Tag::Checksum, NO_ID, padded);
    let checksum = Crc::<u32>::new(&CRC_32_JAMCRC).checksum(&block);
    block.extend(checksum.to_le_bytes());
    block
}

fn words(numbers: impl IntoIterator<Item = usize>) -> Vec<u8> {
    let bytes = |number| (number as u32).to_le_bytes();
    numbers.into_iter().flat_map(bytes).collect()
}
