//! The peripherals that need nothing from the rest of the chip but the time.

use super::adc::Adc;
use super::block::{Block, Plain};
use super::clocks::Clocks;
use super::i2c::I2c;
use super::power;
use super::rtc::Rtc;
use super::spi::Spi;

use super::timer::Timer;
use super::uart::Uart;
use super::unit::Unit;
use super::usb::Usb;
use super::watchdog::Watchdog;

#[derive(Clone)]
pub(super) struct Blocks {
    pub timer: Timer,
    /// The count at which the timer leaves its reset.
    pub uptime: u64,
    pub watchdog: Watchdog,
    pub clocks: Clocks,
    pub usb: Usb,
    pub spis: [Spi; 2],
    pub uarts: [Uart; 2],
    pub adc: Adc,
    pub i2cs: [I2c; 2],
    rtc: Rtc,
    pub power_states: Plain<4>,
    system_info: Plain<17>,
    pub system_config: Plain<7>,
    bus_control: Plain<10>,
    pub regulator: Plain<3>,
    test_bench: Plain<1>,
}

impl Blocks {
    pub fn new(watchdog: Watchdog) -> Self {
        Self {
            timer: Timer::new(0, 0),
            uptime: 0,
            watchdog,
            clocks: Clocks::default(),
            usb: Usb::default(),
            spis: Default::default(),
            uarts: Default::default(),
            adc: Adc::default(),

            i2cs: Default::default(),
            rtc: Rtc::default(),
            power_states: power::power_states(),
            system_info: power::system_info(),
            system_config: power::system_config(),
            bus_control: power::bus_control(),
            regulator: power::regulator(),
            test_bench: Plain::with(&[(0, 5, 0)]),
        }
    }

    #[inline]
    pub fn get(&mut self, unit: Unit) -> Option<&mut dyn Block> {
        Some(match unit {
            Unit::Timer => &mut self.timer,

            Unit::Usb => &mut self.usb,
            Unit::Spi0 => &mut self.spis[0],
            Unit::Spi1 => &mut self.spis[1],
            Unit::Uart0 => &mut self.uarts[0],
            Unit::Uart1 => &mut self.uarts[1],
            Unit::Adc => &mut self.adc,
            Unit::I2c0 => &mut self.i2cs[0],
            Unit::I2c1 => &mut self.i2cs[1],
            Unit::Rtc => &mut self.rtc,
            Unit::Watchdog => &mut self.watchdog,
            Unit::Clocks => &mut self.clocks,
            Unit::Crystal => &mut self.clocks.crystal,
            Unit::Ring => &mut self.clocks.ring,
            Unit::SystemPll => &mut self.clocks.plls[0],
            Unit::UsbPll => &mut self.clocks.plls[1],
            Unit::PowerStates => &mut self.power_states,
            Unit::SystemInfo => &mut self.system_info,
            Unit::SystemConfig => &mut self.system_config,
            Unit::BusControl => &mut self.bus_control,
            Unit::Regulator => &mut self.regulator,
            Unit::TestBench => &mut self.test_bench,
            _ => return None,
        })
    }

    /// `cause` is a bit of CHIP_RESET.
    pub fn note_reset(&mut self, cause: u32) {
        self.regulator[power::CHIP_RESET] = cause;
    }

    pub fn reset(&mut self, unit: Unit, ns: u64) {
        match unit {
            Unit::Timer => self.timer = Timer::new(ns, self.uptime),
            Unit::Usb => self.usb.reset(),
            Unit::Spi0 => self.spis[0] = Spi::default(),
            Unit::Spi1 => self.spis[1] = Spi::default(),
            Unit::Uart0 => self.uarts[0].reset(),
            Unit::Uart1 => self.uarts[1].reset(),
            Unit::Adc => self.adc.reset(),
            Unit::I2c0 => self.i2cs[0] = I2c::default(),
            Unit::I2c1 => self.i2cs[1] = I2c::default(),
            Unit::Rtc => self.rtc = Rtc::default(),
            Unit::SystemPll => self.clocks.plls[0] = Default::default(),
            Unit::UsbPll => self.clocks.plls[1] = Default::default(),
            Unit::SystemConfig => self.system_config = power::system_config(),
            Unit::BusControl => self.bus_control = power::bus_control(),
            _ => {}
        }
    }
}
