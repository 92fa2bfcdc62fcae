//! Firmware that goes wrong on purpose, to show what a red build looks like: `cargo hil --ignored`.

use crate::bench::{Bench, Model};

/// Logs a line, and fails an assertion.
pub fn panics<C: Model>(bench: &mut Bench) {
    let driver = bench.start::<C>();
    defmt::info!("the display is up");
    defmt::assert!(!driver.is_on(), "this drill always fails");
}

/// Never returns.
pub fn hangs<C: Model>(bench: &mut Bench) {
    bench.start::<C>();
    loop {
        cortex_m::asm::wfi();
    }
}

/// Runs an undefined instruction.
pub fn hard_faults<C: Model>(bench: &mut Bench) {
    bench.start::<C>();
    cortex_m::asm::udf();
}
