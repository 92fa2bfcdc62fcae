//! The microcontrollers that a script can name, and their pins.

use std::fmt;
use std::ops::RangeInclusive;

use toml::Value;

use super::avr::{Avr, AvrChip};
use crate::bus::list;

/// What a script must know of a microcontroller. A pin is a number under 255.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum McuModel {
    #[default]
    Rp2040,
    Avr(Avr),
    /// This computer, with a virtual clock.
    Host,
}

const RP2040_GPIOS: RangeInclusive<u8> = 0..=29;
const RP2040_ADC: RangeInclusive<u8> = 26..=29;
const HOST_PINS: RangeInclusive<u8> = 0..=254;

impl McuModel {
    fn all() -> impl Iterator<Item = Self> + Clone {
        let avrs = Avr::ALL.map(Self::Avr);
        [Self::Rp2040].into_iter().chain(avrs).chain([Self::Host])
    }

    /// As a script's `mcu` has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rp2040 => "rp2040",
            Self::Avr(avr) => avr.name(),
            Self::Host => "host",
        }
    }

    pub fn named(name: &str) -> Result<Self, String> {
        let found = Self::all().find(|mcu| mcu.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            format!(
                r#"there is no `mcu` {name:?}; use one of {}. Code for any other can run on "host""#,
                list(Self::all().map(Self::name))
            )
        })
    }

    /// The pin that a script writes so. The error follows the pin's name.
    pub fn pin(self, value: &Value) -> Result<u8, String> {
        let number = value.as_integer().and_then(|it| u8::try_from(it).ok());
        match self {
            Self::Rp2040 => number
                .filter(|number| RP2040_GPIOS.contains(number))
                .ok_or_else(|| {
                    "is no pin of the RP2040; write the plain number of a GPIO, from 0 to 29".into()
                }),
            Self::Avr(avr) => avr.pin(value),
            Self::Host => number
                .filter(|number| HOST_PINS.contains(number))
                .or_else(|| host_analog_pin(value.as_str()?))
                .ok_or_else(|| {
                    r#"is no pin of the host, which has 0 to 254, and "A0" to "A7""#.into()
                }),
        }
    }

    pub fn pin_name(self, pin: u8) -> String {
        match self {
            Self::Rp2040 => format!("GP{pin}"),
            Self::Avr(avr) => avr.pin_name(pin),
            Self::Host => format!("pin {pin}"),
        }
    }

    /// As a script writes it.
    pub fn pin_text(self, pin: u8) -> String {
        let name = self.pin_name(pin);
        let number = name.strip_prefix("GP").or(name.strip_prefix("pin "));
        number.map_or(format!("{name:?}"), str::to_owned)
    }

    pub fn analog_pins(self) -> Vec<u8> {
        match self {
            Self::Rp2040 => RP2040_ADC.collect(),
            Self::Avr(avr) => avr.analog_pins(),
            Self::Host => HOST_PINS.collect(),
        }
    }

    /// Whether a pin can be anything but an input of the ADC.
    pub fn is_digital(self, pin: u8) -> bool {
        !matches!(self, Self::Avr(_)) || AvrChip::is_digital(pin)
    }

    pub fn supply_microvolts(self) -> u32 {
        match self {
            Self::Rp2040 => 3_300_000,
            Self::Avr(_) | Self::Host => 5_000_000,
        }
    }
}

/// These have the numbers that they have on an Uno, as in `engines/host/arduino/Arduino.h`.
fn host_analog_pin(name: &str) -> Option<u8> {
    let channel: u8 = name.strip_prefix(['A', 'a'])?.parse().ok()?;
    (channel < 8).then(|| 14 + channel)
}

impl fmt::Display for McuModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, r#"`mcu = "{}"`"#, self.name())
    }
}
