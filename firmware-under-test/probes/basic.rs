//! Start-up, refresh and key read, for measuring what they add to the empty program.
#![no_std]
#![no_main]

mod pins;

use core::hint::black_box;

use firmware_under_test as _;
use led162x::Led162x;
use led162x::chip::Hk1628;
use led162x::transport::{BitBang, OpenDrain};
use pins::{Delay, Pin};

type Display = Led162x<Hk1628, BitBang<Pin<4>, Pin<2>, OpenDrain<Pin<3>>, Delay>>;

#[cortex_m_rt::entry]
fn main() -> ! {
    // In a static, the driver shows in the program's RAM size.
    static mut DISPLAY: Display =
        Led162x::new(Hk1628, BitBang::new(Pin, Pin, OpenDrain(Pin), Delay));
    let display = black_box(DISPLAY);

    let _ = display.init();
    loop {
        // The optimiser must assume any picture, and that the keys are used.
        black_box(display.buffer_mut());
        let _ = display.flush();
        black_box(&display.read_keys());
    }
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {}
}
