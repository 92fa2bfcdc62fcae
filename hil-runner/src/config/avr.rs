//! The AVR chips and the Arduino boards that carry them.
//!
//! A pin is 8 times its port's place in the alphabet, plus its bit. The engine counts the same way.

use std::fmt;

use toml::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AvrChip {
    Atmega328p,
    Atmega2560,
    Attiny85,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Board {
    Uno,
    Nano,
    Mega,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Avr {
    pub chip: AvrChip,
    board: Option<Board>,
    /// The script writes `"PB0"`, and not the board's numbers.
    names_ports: bool,
}

/// The ATmega328P's ADC6 and ADC7 belong to no port. They count as if there were a port M.
const ADC_ONLY: u8 = 12 * 8;

/// A board's pins in the order of their numbers, as in the Arduino core's `pins_arduino.h`.
const UNO_PINS: &str = "PD0 PD1 PD2 PD3 PD4 PD5 PD6 PD7 PB0 PB1 PB2 PB3 PB4 PB5 \
                        PC0 PC1 PC2 PC3 PC4 PC5";
const MEGA_PINS: &str = "PE0 PE1 PE4 PE5 PG5 PE3 PH3 PH4 PH5 PH6 PB4 PB5 PB6 PB7 PJ1 PJ0 PH1 PH0 \
                         PD3 PD2 PD1 PD0 PA0 PA1 PA2 PA3 PA4 PA5 PA6 PA7 PC7 PC6 PC5 PC4 PC3 PC2 \
                         PC1 PC0 PD7 PG2 PG1 PG0 PL7 PL6 PL5 PL4 PL3 PL2 PL1 PL0 PB3 PB2 PB1 PB0 \
                         PF0 PF1 PF2 PF3 PF4 PF5 PF6 PF7 PK0 PK1 PK2 PK3 PK4 PK5 PK6 PK7";

impl AvrChip {
    pub const ALL: [Self; 3] = [Self::Atmega328p, Self::Atmega2560, Self::Attiny85];

    /// As compilers and simavr have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Atmega328p => "atmega328p",
            Self::Atmega2560 => "atmega2560",
            Self::Attiny85 => "attiny85",
        }
    }

    pub fn flash_bytes(self) -> usize {
        match self {
            Self::Atmega328p => 32 << 10,
            Self::Atmega2560 => 256 << 10,
            Self::Attiny85 => 8 << 10,
        }
    }

    pub fn eeprom_bytes(self) -> usize {
        match self {
            Self::Atmega328p => 1024,
            Self::Atmega2560 => 4096,
            Self::Attiny85 => 512,
        }
    }

    pub fn uarts(self) -> u8 {
        match self {
            Self::Atmega328p => 1,
            Self::Atmega2560 => 4,
            Self::Attiny85 => 0,
        }
    }

    /// Every `mcu` that has this chip.
    pub fn models(self) -> impl Iterator<Item = Avr> {
        Avr::ALL.into_iter().filter(move |avr| avr.chip == self)
    }

    pub(super) fn is_digital(pin: u8) -> bool {
        pin < ADC_ONLY
    }

    pub fn digital_pins(self) -> impl Iterator<Item = u8> {
        (0..ADC_ONLY).filter(move |&pin| self.has_pin(pin))
    }

    fn has_pin(self, pin: u8) -> bool {
        let (port, bit) = (char::from(b'A' + pin / 8), pin % 8);
        match self {
            Self::Atmega328p => matches!((port, bit), ('B' | 'D', _) | ('C', ..=6) | ('M', 6..)),
            Self::Atmega2560 => {
                matches!((port, bit), ('A'..='F' | 'H' | 'J'..='L', _) | ('G', ..=5))
            }
            Self::Attiny85 => port == 'B' && bit <= 5,
        }
    }
}

impl fmt::Display for AvrChip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Atmega328p => "ATmega328P",
            Self::Atmega2560 => "ATmega2560",
            Self::Attiny85 => "ATtiny85",
        })
    }
}

impl Avr {
    pub(super) const ALL: [Self; 6] = [
        Self::new(AvrChip::Atmega328p, Some(Board::Uno)),
        Self::new(AvrChip::Atmega328p, Some(Board::Nano)),
        Self::new(AvrChip::Atmega2560, Some(Board::Mega)),
        Self::new(AvrChip::Atmega328p, None),
        Self::new(AvrChip::Atmega2560, None),
        Self::new(AvrChip::Attiny85, None),
    ];

    const fn new(chip: AvrChip, board: Option<Board>) -> Self {
        Self {
            chip,
            board,
            names_ports: board.is_none(),
        }
    }

    pub fn name(self) -> &'static str {
        match self.board {
            Some(Board::Uno) => "uno",
            Some(Board::Nano) => "nano",
            Some(Board::Mega) => "mega",
            None => self.chip.name(),
        }
    }

    pub fn is_board(self) -> bool {
        self.board.is_some()
    }

    /// A bare chip has none.
    pub fn usual_clock_hz(self) -> Option<u32> {
        self.board.map(|_| 16_000_000)
    }

    /// Has messages name pins in the way in which the script has written this one.
    pub(super) fn name_pins_like(&mut self, value: &Value) {
        self.names_ports = self.board.is_none() || value.as_str().and_then(port_pin).is_some();
    }

    pub(super) fn analog_pins(self) -> Vec<u8> {
        let (numbered, first_analog) = self.board_pins();
        match self.chip {
            _ if self.is_board() => numbered[first_analog..].into(),
            AvrChip::Atmega328p => pins("PC0 PC1 PC2 PC3 PC4 PC5 ADC6 ADC7").collect(),
            AvrChip::Atmega2560 => pins(MEGA_PINS).skip(54).collect(),
            AvrChip::Attiny85 => pins("PB5 PB2 PB4 PB3").collect(),
        }
    }

    /// By their numbers, with how many come before A0.
    fn board_pins(self) -> (Vec<u8>, usize) {
        match self.board {
            Some(Board::Uno) => (pins(UNO_PINS).collect(), 14),
            Some(Board::Nano) => (pins(UNO_PINS).chain(pins("ADC6 ADC7")).collect(), 14),
            Some(Board::Mega) => (pins(MEGA_PINS).collect(), 54),
            // Every Arduino core numbers the ATtiny85's pins by their bits.
            None if self.chip == AvrChip::Attiny85 => {
                (pins("PB0 PB1 PB2 PB3 PB4 PB5").collect(), 6)
            }
            None => (Vec::new(), 0),
        }
    }

    pub(super) fn pin(self, value: &Value) -> Result<u8, String> {
        let (numbered, first_analog) = self.board_pins();
        let text = value.as_str().unwrap_or_default().to_ascii_uppercase();
        let after = |letter| {
            text.strip_prefix(letter)?
                .parse::<u8>()
                .ok()
                .map(usize::from)
        };
        let number = value.as_integer().and_then(|it| usize::try_from(it).ok());
        let number = number
            .or(after("D"))
            .or(after("A").map(|number| first_analog + number));
        let found = match number {
            Some(number) => numbered.get(number).copied(),
            None => port_pin(&text).filter(|&pin| self.chip.has_pin(pin)),
        };
        found.ok_or_else(|| match (self.board, self.chip.models().next()) {
            (Some(_), _) => format!(
                r#"is no pin of the {}, which has 0 to {} and "A0" to "A{}""#,
                self.name(),
                first_analog - 1,
                numbered.len() - first_analog - 1
            ),
            (None, Some(first)) if first.board.is_some() && number.is_some() => format!(
                r#"is a board's name for a pin; write its port and bit, such as "PB0", or say `mcu = "{}"`"#,
                first.name()
            ),
            (None, _) => format!(
                r#"is no pin of the {}; write its port and bit, such as "PB0""#,
                self.chip
            ),
        })
    }

    pub(super) fn pin_name(self, pin: u8) -> String {
        let (numbered, first_analog) = self.board_pins();
        let number = numbered.iter().position(|&other| other == pin);
        match number.filter(|_| !self.names_ports) {
            Some(number) if number < first_analog => format!("pin {number}"),
            Some(number) => format!("A{}", number - first_analog),
            None if pin >= ADC_ONLY => format!("ADC{}", pin % 8),
            None => format!("P{}{}", char::from(b'A' + pin / 8), pin % 8),
        }
    }
}

fn port_pin(name: &str) -> Option<u8> {
    match *name.to_ascii_uppercase().as_bytes() {
        [b'P', port @ b'A'..=b'L', bit @ b'0'..=b'7'] => Some((port - b'A') * 8 + (bit - b'0')),
        [b'A', b'D', b'C', bit @ (b'6' | b'7')] => Some(ADC_ONLY + (bit - b'0')),
        _ => None,
    }
}

fn pins(names: &str) -> impl Iterator<Item = u8> {
    names.split_whitespace().filter_map(port_pin)
}
