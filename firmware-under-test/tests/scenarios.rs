//! Which scenario runs on which chip. `cargo hil` builds this, flashes it and runs each test.
#![no_std]
#![no_main]

use defmt_rtt as _;

#[path = "bench_checks/list.rs"]
mod checks;

/// Makes a test `<suite>::<chip>::<scenario>` of each chip and scenario.
///
/// It emits whole `#[embedded_test::tests]` modules, because a macro called inside one would
/// silently lose its tests.
macro_rules! suite {
    ($suite:ident on [$($chip:ident: $model:ident),* $(,)?] $scenarios:tt) => {
        mod $suite {
            $(suite!(@chip $chip $model $scenarios);)*
        }
    };
    (@chip $chip:ident $model:ident {
        $($(#[$($attribute:tt)*])* $file:ident::$scenario:ident,)*
    }) => {
        #[embedded_test::tests]
        mod $chip {
            use firmware_under_test::{bench::Bench, scenarios};

            $(
                #[test]
                $(#[$($attribute)*])*
                fn $scenario() {
                    Bench::run(scenarios::$file::$scenario::<led162x::chip::$model>);
                }
            )*
        }
    };
}

suite!(every_chip on [
    hm1623: Hm1623, gn1623: Gn1623, sm1623: Sm1623, hk1628: Hk1628, hm1629a: Hm1629a,
    tm1628: Tm1628, tm1668: Tm1668, pt6964: Pt6964, tm1618: Tm1618, tm1620: Tm1620,
    tm1638: Tm1638, tm1629a: Tm1629a,
] {
    display::start_up,
    display::refresh,
    display::fixed_address,
    display::bad_arguments,
    display::segment_walk,
    display::brightness,
    display::off_and_on,
    display::flush_changes,
    display::restore,
    text::graphics,
    transports::refresh_spi,
    transports::refresh_async,
    transports::cancelled_flush,
    transports::shared_bus,
    transports::tick_delay,
});

suite!(with_modes on [
    hm1623: Hm1623, gn1623: Gn1623, sm1623: Sm1623, hk1628: Hk1628,
    tm1628: Tm1628, tm1668: Tm1668, pt6964: Pt6964, tm1618: Tm1618, tm1620: Tm1620,
] {
    display::each_mode,
    display::mode_change,
    display::shared_segment_walk,
});

suite!(with_keys on [
    hm1623: Hm1623, gn1623: Gn1623, sm1623: Sm1623, hk1628: Hk1628,
    tm1628: Tm1628, tm1668: Tm1668, pt6964: Pt6964, tm1618: Tm1618, tm1638: Tm1638,
] {
    keys::each_key,
    keys::write_after_read,
    keys::key_events,
    transports::keys_spi,
    transports::keys_async,
    transports::direction_pin,
    transports::hal_in_out_pin,
    transports::slow_read_clock,
});

suite!(with_several_k_lines on [
    hm1623: Hm1623, gn1623: Gn1623, sm1623: Sm1623, hk1628: Hk1628,
    tm1628: Tm1628, tm1668: Tm1668, pt6964: Pt6964, tm1638: Tm1638,
] {
    keys::several_keys,
    text::digit_change_after_read,
});

suite!(with_room_for_digits on [
    hm1623: Hm1623, gn1623: Gn1623, sm1623: Sm1623, hk1628: Hk1628, hm1629a: Hm1629a,
    tm1628: Tm1628, tm1668: Tm1668, pt6964: Pt6964, tm1638: Tm1638, tm1629a: Tm1629a,
] {
    text::text,
    text::scrolling,
    text::digit_change,
    text::common_anode,
    text::fourteen_segments,
});

suite!(drills on [hk1628: Hk1628] {
    #[ignore] drills::panics,
    #[ignore] #[timeout(1)] drills::hangs,
    #[ignore] drills::hard_faults,
});
