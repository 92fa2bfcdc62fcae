use std::fmt;
use std::str::FromStr;

use super::{Rule, Time};

/// A chip that the judge knows: a handle on one row of datasheet facts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Chip(&'static Row);

/// The grids and segments that a chip drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Mode {
    /// GRID1 to this one are scanned.
    pub grids: u8,
    /// SEGn is driven where bit n-1 is set. Missing pins leave holes.
    pub segments: u16,
}

/// A key, named by its two lines. Both count from 1, as on the chip's pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    /// The K input.
    pub k: u8,
    /// The KS scan line.
    pub ks: u8,
}

/// A name that is no [`Chip`].
#[derive(Debug, thiserror::Error)]
#[error("unknown chip {0:?}; the chips are {names}", names = list(Chip::ALL))]
pub struct UnknownChip(String);

#[derive(PartialEq, Eq, Hash)]
struct Row {
    name: &'static str,
    /// By the low bits of the mode command. A chip with one mode has no such command.
    modes: &'static [Mode],
    /// The display goes off even where a mode command repeats the mode.
    every_mode_command_blanks: bool,
    pw_clk_ns: i64,
    keys: Option<KeyScan>,
}

/// Each key byte holds two scan lines: an odd one, and the next shifted up by `even_shift`.
#[derive(PartialEq, Eq, Hash)]
struct KeyScan {
    scan_lines: u8,
    /// The bit of K1, K2 and K3 on an odd scan line.
    k_bits: [Option<u8>; 3],
    even_shift: u8,
    wait_ns: i64,
    /// A mode command stops the scan until the display is next turned on.
    stops_at_mode: bool,
}

const fn mode(grids: u8, segments: u16) -> Mode {
    Mode { grids, segments }
}

/// The 1623 datasheets lost their command tables. Modes 10 and 11 are from PT6961 V1.5 p6, and
/// modes 00 and 01 follow from the pins that SEG12-14 share with GRID7-5.
const HM1623: Row = Row {
    name: "hm1623",
    modes: &[
        mode(4, 0x3FFF),
        mode(5, 0x1FFF),
        mode(6, 0x0FFF),
        mode(7, 0x07FF),
    ],
    every_mode_command_blanks: false,
    pw_clk_ns: 400,
    keys: Some(KEYS_10X3),
};

const KEYS_10X3: KeyScan = KeyScan {
    scan_lines: 10,
    k_bits: [Some(0), Some(1), Some(2)],
    even_shift: 3,
    wait_ns: 1000,
    stops_at_mode: false,
};

const KEYS_10X2: KeyScan = KeyScan {
    scan_lines: 10,
    k_bits: [Some(0), Some(1), None],
    even_shift: 3,
    wait_ns: 2000,
    stops_at_mode: false,
};

/// There is no SEG11. The 2 us of tWAIT is in a note, and not in the timing table.
const HK1628: Row = Row {
    name: "hk1628",
    modes: &[
        mode(4, 0x3BFF),
        mode(5, 0x1BFF),
        mode(6, 0x0BFF),
        mode(7, 0x03FF),
    ],
    every_mode_command_blanks: true,
    pw_clk_ns: 500,
    keys: Some(KEYS_10X2),
};

const HM1629A: Row = Row {
    name: "hm1629a",
    modes: &[mode(8, 0xFFFF)],
    every_mode_command_blanks: false,
    pw_clk_ns: 400,
    keys: None,
};

impl Chip {
    /// Up to 7 grids or 14 segments, and 10 x 3 keys.
    pub const HM1623: Self = Self(&HM1623);
    /// The HM1623 under another label.
    pub const GN1623: Self = Self(&Row {
        name: "gn1623",
        ..HM1623
    });
    /// An HM1623 that needs longer clock pulses.
    pub const SM1623: Self = Self(&Row {
        name: "sm1623",
        pw_clk_ns: 500,
        keys: Some(KeyScan {
            stops_at_mode: true,
            ..KEYS_10X3
        }),
        ..HM1623
    });
    /// Up to 7 grids or 13 segments, and 10 x 2 keys.
    pub const HK1628: Self = Self(&HK1628);
    /// 8 grids of 16 segments, with no modes and no keys.
    pub const HM1629A: Self = Self(&HM1629A);
    /// Titan's original of the HK1628.
    pub const TM1628: Self = Self(&Row {
        name: "tm1628",
        ..HK1628
    });
    /// A TM1628 in a smaller package, held to the TM1628's timing.
    pub const TM1668: Self = Self(&Row {
        name: "tm1668",
        ..HK1628
    });
    /// Princeton's TM1628, with shorter limits.
    pub const PT6964: Self = Self(&Row {
        name: "pt6964",
        every_mode_command_blanks: false,
        pw_clk_ns: 400,
        keys: Some(KeyScan {
            wait_ns: 1000,
            ..KEYS_10X2
        }),
        ..HK1628
    });
    /// Up to 7 grids or 8 segments, and 5 keys. The modes are those of the AiP1618's datasheet.
    pub const TM1618: Self = Self(&Row {
        name: "tm1618",
        modes: &[
            mode(4, 0x381F),
            mode(5, 0x181F),
            mode(6, 0x081F),
            mode(7, 0x001F),
        ],
        every_mode_command_blanks: false,
        pw_clk_ns: 400,
        keys: Some(KeyScan {
            scan_lines: 5,
            k_bits: [None, Some(1), None],
            even_shift: 3,
            wait_ns: 1000,
            stops_at_mode: false,
        }),
    });
    /// Up to 6 grids or 10 segments, with no keys.
    pub const TM1620: Self = Self(&Row {
        name: "tm1620",
        modes: &[mode(4, 0x30FF), mode(5, 0x10FF), mode(6, 0x00FF)],
        every_mode_command_blanks: false,
        pw_clk_ns: 500,
        keys: None,
    });
    /// 8 grids of 10 segments, and 8 x 3 keys. Its datasheet gives tWAIT as both 1 and 2 us; the
    /// longer one applies.
    pub const TM1638: Self = Self(&Row {
        name: "tm1638",
        modes: &[mode(8, 0x03FF)],
        keys: Some(KeyScan {
            scan_lines: 8,
            k_bits: [Some(2), Some(1), Some(0)],
            even_shift: 4,
            wait_ns: 2000,
            stops_at_mode: false,
        }),
        ..HM1629A
    });
    /// An HM1629A that needs longer clock pulses.
    pub const TM1629A: Self = Self(&Row {
        name: "tm1629a",
        pw_clk_ns: 500,
        ..HM1629A
    });

    /// The five chips that a run covers unless told otherwise.
    pub const DEFAULT: &[Self] = &[
        Self::HM1623,
        Self::GN1623,
        Self::SM1623,
        Self::HK1628,
        Self::HM1629A,
    ];

    /// Every chip: the default five, then their cousins.
    pub const ALL: &[Self] = &[
        Self::HM1623,
        Self::GN1623,
        Self::SM1623,
        Self::HK1628,
        Self::HM1629A,
        Self::TM1628,
        Self::TM1668,
        Self::PT6964,
        Self::TM1618,
        Self::TM1620,
        Self::TM1638,
        Self::TM1629A,
    ];

    /// The part number, in lower case.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// The bytes of display RAM: two for each grid, low byte first.
    pub fn ram_len(self) -> usize {
        2 * usize::from(self.power_on_mode().grids)
    }

    /// The modes, indexed by the low bits of the mode command. Empty where there is no such command.
    pub fn modes(self) -> &'static [Mode] {
        if self.0.modes.len() > 1 {
            self.0.modes
        } else {
            &[]
        }
    }

    /// The mode with the most grids, which the chip starts in.
    pub fn power_on_mode(self) -> Mode {
        self.0.modes[self.0.modes.len() - 1]
    }

    /// The segments that have a pin, with SEGn at bit n-1.
    pub fn segment_mask(self) -> u16 {
        self.0.modes[0].segments
    }

    #[cfg_attr(
        not(feature = "rigs"),
        expect(dead_code, reason = "only the emulated chip scans")
    )]
    pub(crate) fn mode_stops_key_scan(self) -> bool {
        self.0.keys.as_ref().is_some_and(|scan| scan.stops_at_mode)
    }

    pub(super) fn every_mode_command_blanks(self) -> bool {
        self.0.every_mode_command_blanks
    }

    /// The shortest legal interval of a timing rule. `None` for other rules, and for `wait` on a
    /// chip without keys.
    pub fn limit(self, rule: Rule) -> Option<Time> {
        let ns = match rule {
            Rule::PwClk => self.0.pw_clk_ns,
            Rule::ClkPeriod | Rule::ClkStb | Rule::PwStb => 1000,
            Rule::Setup | Rule::Hold => 100,
            Rule::Wait => self.0.keys.as_ref()?.wait_ns,
            _ => return None,
        };
        Some(Time::from_ns(ns))
    }

    /// The bytes in a key read, or 0 for a chip without keys.
    pub fn key_bytes(self) -> usize {
        self.0
            .keys
            .as_ref()
            .map_or(0, |scan| scan.scan_lines.div_ceil(2).into())
    }

    /// The bits of a key byte that stand for a key. The others are undefined.
    pub fn key_mask(self, byte: usize) -> u8 {
        (0..8)
            .filter(|&bit| self.key_at(byte, bit).is_some())
            .fold(0, |mask, bit| mask | 1 << bit)
    }

    /// Every key, by scan line and then by K line.
    pub fn keys(self) -> impl Iterator<Item = Key> {
        let scan_lines = self.0.keys.as_ref().map_or(0, |scan| scan.scan_lines);
        (1..=scan_lines)
            .flat_map(|ks| (1..=3).map(move |k| Key { k, ks }))
            .filter(move |&key| self.key_position(key).is_some())
    }

    /// The byte and bit, both from 0, at which a read shows `key`.
    pub fn key_position(self, key: Key) -> Option<(usize, u8)> {
        let scan = self.0.keys.as_ref()?;
        let line = key
            .ks
            .checked_sub(1)
            .filter(|&line| line < scan.scan_lines)?;
        let bit = (*scan.k_bits.get(usize::from(key.k.checked_sub(1)?))?)?;
        Some((usize::from(line / 2), bit + line % 2 * scan.even_shift))
    }

    /// Whether the bytes of a read show `key` as down.
    pub(crate) fn is_pressed(self, key: Key, bytes: &[u8]) -> bool {
        let shown = |(byte, bit): (usize, u8)| Some(bytes.get(byte)? >> bit & 1 == 1);
        self.key_position(key).and_then(shown) == Some(true)
    }

    /// The key that a read shows at a byte and bit, both from 0.
    pub fn key_at(self, byte: usize, bit: u8) -> Option<Key> {
        let scan = self.0.keys.as_ref()?;
        let even = bit >= scan.even_shift;
        let k_bit = Some(bit - u8::from(even) * scan.even_shift);
        let k = scan.k_bits.iter().position(|&bit| bit == k_bit)? as u8 + 1;
        let ks = u8::try_from(byte)
            .ok()?
            .checked_mul(2)?
            .checked_add(1 + u8::from(even))?;
        (ks <= scan.scan_lines).then_some(Key { k, ks })
    }
}

impl FromStr for Chip {
    type Err = UnknownChip;

    fn from_str(name: &str) -> Result<Self, UnknownChip> {
        let chip = Self::ALL
            .iter()
            .find(|chip| chip.name().eq_ignore_ascii_case(name));
        chip.copied().ok_or_else(|| UnknownChip(name.to_owned()))
    }
}

impl fmt::Display for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} grids x {} segments",
            self.grids,
            self.segments.count_ones()
        )
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "K{}/KS{}", self.k, self.ks)
    }
}

pub(super) fn list(items: &[impl fmt::Display]) -> String {
    let names: Vec<_> = items.iter().map(ToString::to_string).collect();
    names.join(", ")
}
