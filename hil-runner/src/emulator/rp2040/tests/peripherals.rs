use rstest::rstest;

use super::*;

const UART0: u32 = 0x4003_4000;
const SPI0: u32 = 0x4003_C000;

#[test]
fn the_timer_keeps_its_pace_when_the_system_clock_changes() {
    let mut chip = chip();
    let start = chip.get(TIMER + 0x28);
    chip.pass(10 * MS);
    // A divider of 2.5, which the frequency counter then shows in kilohertz.
    chip.set(&[
        (0x4000_8040, 0x280),
        (0x4000_8080, 12_000),
        (0x4000_8094, 9),
    ]);
    chip.pass(10 * MS);
    assert_eq!(
        (chip.get(TIMER + 0x28) - start, chip.get(0x4000_809C) >> 5),
        (20_000, 50_000)
    );
}

#[test]
fn an_alarm_fires_once_and_holds_its_line_until_it_is_cleared() {
    let mut chip = chip();
    let due = chip.get(TIMER + 0x28) + 100;
    chip.set(&[(TIMER + 0x38, 4), (TIMER + 0x18, due)]);
    chip.pass(98 * US);
    assert_eq!((chip.get(TIMER + 0x20), chip.is_pending(2)), (4, false));
    chip.pass(3 * US);
    chip.set(&[(0xE000_E280, 4)]);
    assert_eq!((chip.get(TIMER + 0x20), chip.is_pending(2)), (0, true));
    chip.set(&[(TIMER + 0x34, 4)]);
    chip.pass(US);
    chip.set(&[(0xE000_E280, 4)]);
    assert!(!chip.is_pending(2));
}

#[test]
fn the_watchdog_counts_twice_in_a_tick_and_keeps_its_scratch() {
    let mut chip = chip();
    chip.set(&[(0x4001_0008, 0x1_FFFC), (WATCHDOG + 0x0C, 77)]);
    chip.set(&[(WATCHDOG + 4, 2000), (WATCHDOG, 1 << 30)]);
    chip.pass(999 * US);
    assert_eq!(chip.get(WATCHDOG + 8), 0);
    assert_eq!(chip.watch(2 * US).0, Stop::Restarted(Restart::Watchdog));
    chip.pass(US);
    assert_eq!([8, 0x0C].map(|offset| chip.get(WATCHDOG + offset)), [1, 77]);
    assert_eq!(chip.get(RESETS), 0x1FF_FEFF);
}

#[test]
fn a_unit_in_reset_forgets_and_ignores() {
    let mut chip = chip();
    // Through the aliases that set and clear bits.
    chip.set(&[
        (UART0 + 0x24, 67),
        (RESETS + 0x2000, 1 << 22),
        (UART0 + 0x24, 68),
    ]);
    assert_eq!(chip.get(RESETS + 8) >> 22 & 1, 0);
    chip.set(&[(RESETS + 0x3000, 1 << 22)]);
    assert_eq!(
        (chip.get(RESETS + 8) >> 22 & 1, chip.get(UART0 + 0x24)),
        (1, 0)
    );
}

#[test]
fn a_narrow_write_reaches_every_byte_of_a_register() {
    let mut chip = chip();
    chip.write(0, WATCHDOG + 0x0D, 1, 0xA5).unwrap();
    assert_eq!(chip.get(WATCHDOG + 0x0C), 0xA5A5_A5A5);
}

#[rstest]
#[case::driven_low(5, 0x56, 1, 0)]
#[case::inverted(0x105, 0x56, 0, 1)]
#[case::no_function(0x1F, 0x56, 0, 0)]
#[case::output_off_and_pulled_up(5, 0xDA, 0, 1)]
fn a_pin_follows_its_function_and_its_pad(
    #[case] control: u32,
    #[case] pad: u32,
    #[case] low: u64,
    #[case] high: u64,
) {
    let mut chip = chip();
    chip.set(&[(SIO + 0x24, 1), (0x4001_4004, control), (0x4001_C004, pad)]);
    let drive = chip.drive();
    assert_eq!((drive.low, drive.high | drive.pulled_up), (low, high));
}

#[test]
fn a_falling_edge_interrupts_the_core_that_asked() {
    let mut chip = chip();
    chip.set(&[(0x4001_40F4, u32::MAX), (0x4001_4104, 4 << 4)]);
    assert!(!chip.is_pending(13));
    chip.set_inputs(!(1 << 9));
    assert!(chip.is_pending(13));
    assert_eq!(chip.read(1, NVIC_PENDING, 4).unwrap() >> 13 & 1, 0);
}

#[rstest]
#[case::unsigned(0x60, [7, 2], [3, 1])]
#[case::signed(0x68, [-7, 2], [-3, -1])]
#[case::by_zero(0x60, [7, 0], [-1, 7])]
fn the_divider_divides(#[case] offset: u32, #[case] operands: [i32; 2], #[case] results: [i32; 2]) {
    let mut chip = chip();
    chip.set(&[
        (SIO + offset, operands[0] as u32),
        (SIO + offset + 4, operands[1] as u32),
    ]);
    assert_eq!(
        [0x70, 0x74].map(|offset| chip.get(SIO + offset) as i32),
        results
    );
}

#[test]
fn the_uart_takes_ten_bits_for_each_byte() {
    let mut chip = chip();
    // 115,200 baud, as in section 4.2.7.1 of the datasheet.
    chip.set(&[
        (UART0 + 0x24, 67),
        (UART0 + 0x28, 52),
        (UART0 + 0x2C, 0x70),
        (UART0 + 0x30, 0x301),
    ]);
    chip.set(&b"abc".map(|byte| (UART0, byte.into())));
    chip.pass(260 * US);
    assert_eq!(
        (chip.get(UART0 + 0x18) & 8, chip.take_printed(0)),
        (8, vec![(0, Outlet::Uart0, b"ab".into())])
    );
    chip.pass(US);
    assert_eq!(
        (chip.get(UART0 + 0x18) & 8, chip.take_printed(0)),
        (0, vec![(0, Outlet::Uart0, b"c".into())])
    );
}

#[test]
fn spi_in_mode_3_sends_its_highest_bit_first() {
    let mut chip = chip();
    chip.give_pins(1, &[2, 3, 4]);
    // 125 MHz over 2 and over 62.
    chip.set(&[
        (SPI0 + 0x10, 2),
        (SPI0, 61 << 8 | 0xC7),
        (SPI0 + 4, 2),
        (SPI0 + 8, 0xC5),
    ]);
    let changes = chip.watch(20 * US).1;
    let rises = changes
        .windows(2)
        .filter(|pair| pair[0].1 & !pair[1].1 & 4 != 0);
    let (times, lows): (Vec<u64>, Vec<u32>) = rises.map(|pair| pair[1]).unzip();
    assert_eq!(
        lows.iter().fold(0, |byte, low| byte << 1 | !low >> 3 & 1),
        0xC5
    );
    assert_eq!((times[7] - times[0], chip.get(SPI0 + 8)), (7 * 992, 0xFF));
}

#[test]
fn a_write_to_nobody_on_i2c_is_aborted() {
    let (mut chip, i2c) = (chip(), 0x4004_4000);
    chip.set(&[(i2c + 0x6C, 1), (i2c + 0x10, 0x255)]);
    chip.pass(10 * US);
    assert_eq!(
        (chip.get(i2c + 0x34) & 0x40, chip.get(i2c + 0x80)),
        (0x40, 1)
    );
    assert!(chip.is_pending(23));
}

#[test]
fn a_slave_waits_for_a_master_and_leaves_its_pins_alone() {
    let (mut chip, i2c) = (chip(), 0x4004_4000);
    chip.give_pins(1, &[1, 2, 3]);
    chip.set(&[(SPI0 + 0x10, 2), (SPI0, 7), (SPI0 + 4, 6), (SPI0 + 8, 0x55)]);
    chip.set(&[(i2c, 0x24), (i2c + 0x6C, 1), (i2c + 0x10, 0x55)]);
    chip.pass(MS);
    // The word is still in SPI's FIFO, and I2C has not aborted.
    assert_eq!([SPI0 + 0x0C, i2c + 0x80].map(|at| chip.get(at)), [2, 0]);
    assert_eq!(chip.drive(), Drive::default());
}

#[test]
fn the_adc_takes_two_microseconds_to_read_room_temperature() {
    let (mut chip, adc) = (chip(), 0x4004_C000);
    chip.set(&[(adc, 4 << 12 | 7)]);
    chip.pass(1900);
    assert_eq!(chip.get(adc) & 0x100, 0);
    chip.pass(200);
    let volts = f64::from(chip.get(adc + 4)) * 3.3 / 4096.0;
    assert_eq!(
        (
            chip.get(adc) & 0x100,
            (27.0 - (volts - 0.706) / 0.001721).round()
        ),
        (0x100, 27.0)
    );
}

#[test]
fn the_rtc_knows_a_leap_day() {
    let (mut chip, rtc) = (chip(), 0x4005_C000);
    // The crystal over 256.
    chip.set(&[(0x4000_8070, 256 << 8), (0x4000_806C, 0x860), (rtc, 46_874)]);
    chip.set(&[
        (rtc + 4, 2028 << 12 | 2 << 8 | 28),
        (rtc + 8, 23 << 16 | 59 << 8 | 59),
    ]);
    chip.set(&[(rtc + 0x0C, 0x11)]);
    chip.pass(1001 * MS);
    let read = [0x0C, 0x18, 0x1C].map(|offset| chip.get(rtc + offset));
    assert_eq!(read, [3, 2028 << 12 | 2 << 8 | 29, 1 << 24]);
}

#[test]
fn the_usb_host_resets_a_new_device_and_asks_for_its_descriptor() {
    let (mut chip, usb) = (chip(), 0x5011_0000);
    chip.set(&[
        (usb + 0x90, 1 << 12),
        (usb + 0x74, 9),
        (usb + 0x40, 1),
        (usb + 0x4C, 1 << 16),
    ]);
    assert!(!chip.is_pending(5));
    chip.pass(MS);
    assert!(chip.is_pending(5));
    chip.set(&[(usb + 0x50, 1 << 19)]);
    chip.pass(MS);
    assert_eq!(
        (chip.get(usb + 0x50) >> 17 & 1, chip.get(0x5010_0000)),
        (1, 0x0100_0680)
    );
}

/// The pico-sdk's random numbers look for a counter that is still in this state.
#[test]
fn the_buss_performance_counters_start_with_no_event_chosen() {
    assert_eq!(chip().get(0x4003_000C), 0x1F);
}

#[test]
fn the_workaround_for_usb_erratum_e5_leaves_gpio_15_as_it_is() {
    let mut chip = chip();
    chip.set_wired(1 << 15);
    chip.pass(US);
    // Both pulls, the output off, the function for USB, and the input forced high.
    chip.set(&[(0x4001_C040, 0x5E), (0x4001_407C, 0x3_2008)]);
    chip.pass(MS);
    assert_eq!((chip.drive().low, chip.get(0x4001_4078) >> 13 & 1), (0, 0));
}

#[rstest]
#[case::high(1)]
#[case::low(0)]
fn a_pad_with_both_pulls_keeps_its_level(#[case] level: u32) {
    let mut chip = chip();
    chip.set_inputs(level);
    chip.set(&[(0x4001_C004, 0x5E)]);
    assert_eq!(chip.drive().pulled_up, u64::from(level));
}

/// A bit takes 8 us.
fn uart(format: u32, control: u32) -> Rp2040 {
    let mut chip = chip();
    chip.set(&[
        (UART0 + 0x24, 62),
        (UART0 + 0x28, 32),
        (UART0 + 0x2C, format),
        (UART0 + 0x30, control),
    ]);
    chip
}

/// The edges of 0x0F, in bits from the start.
#[rstest]
#[case::no_parity(0x70, 9)]
#[case::odd_parity(0x72, 9)]
#[case::even_parity(0x76, 10)]
fn a_wired_tx_pin_shows_each_bit(#[case] format: u32, #[case] last_edge: u64) {
    let mut chip = uart(format, 0x301);
    chip.set_wired(3);
    chip.give_pins(2, &[0, 1]);
    let start = chip.ns();
    chip.set(&[(UART0, 0x0F)]);
    let edges: Vec<u64> = chip.watch(MS).1.iter().map(|(ns, _)| ns - start).collect();
    assert_eq!(edges, [1, 5, last_edge].map(|bits| bits * 8 * US));
}

#[test]
fn a_uart_without_a_fifo_loses_the_second_byte_and_says_so() {
    let mut chip = uart(0x60, 0x381);
    chip.set(&[(UART0, 1), (UART0, 2)]);
    chip.pass(MS);
    assert_eq!([0, 4].map(|offset| chip.get(UART0 + offset)), [1, 8]);
    chip.set(&[(UART0, 3)]);
    chip.pass(MS);
    assert_eq!(chip.get(UART0), 0x803);
}

#[test]
fn a_uart_takes_a_new_speed_only_with_its_format() {
    let mut chip = uart(0x70, 0x301);
    chip.set(&[(UART0 + 0x24, 6000), (UART0, 1)]);
    chip.pass(81 * US);
    assert_eq!(chip.take_printed(0), [(0, Outlet::Uart0, vec![1])]);
}

#[test]
fn a_word_left_in_spi_interrupts_after_32_bits() {
    let mut chip = chip();
    chip.set(&[
        (SPI0 + 0x10, 2),
        (SPI0, 61 << 8 | 0xC7),
        (SPI0 + 0x14, 2),
        (SPI0 + 4, 2),
        (SPI0 + 8, 0),
    ]);
    chip.pass(39 * US);
    assert!(!chip.is_pending(18));
    chip.pass(2 * US);
    assert!(chip.is_pending(18));
    chip.set(&[(SPI0 + 0x20, 2)]);
    assert_eq!(chip.get(SPI0 + 0x1C), 0);
}

#[test]
fn the_adc_keeps_its_fractional_pace_and_flags_an_overflow() {
    let (mut chip, adc) = (chip(), 0x4004_C000);
    // 2 us for the first sample, and 480.5 cycles of 48 MHz for each further one.
    chip.set(&[(adc + 0x10, 479 << 8 | 128), (adc + 8, 1), (adc, 9)]);
    chip.pass(82_050);
    assert_eq!(chip.get(adc + 8), 0x8_0201);
    chip.pass(50);
    assert_eq!(chip.get(adc + 8), 0x8_0A01);
}

#[rstest]
#[case::to_the_end(&[NOP; 7], false)]
#[case::too_soon(&[NOP; 2], true)]
fn a_division_must_be_waited_for(#[case] wait: &[u16], #[case] is_refused: bool) {
    // str r1, [r0, #0x64]; ldr r2, [r0, #0x70]
    let mut chip = running(&[&[0x6641], wait, &[0x6F02, SPIN]].concat(), &[SIO, 1]);
    assert_eq!(chip.watch(US).0 == Stop::Refused, is_refused);
}

/// Each sets both controls, both accumulators and the three bases, and then looks at the three results.
#[rstest]
#[case::sign_extended(0x80, [0x9C04, 0x7C00], [0xF80, 5], [1, 2, 3], [-7, 7, 0])]
#[case::crossed_and_raw(0x80, [0x5_0C00, 0x8_7C00], [1, 0x45], [1, 2, 3], [0x46, 0x1000_0047, 0x4D])]
#[case::blend(0x80, [0x20_7C00, 0xFC00], [0, 64], [-1000, 1000, 3], [64, -500, 3])]
#[case::clamp(0xC0, [0x40_FC00, 0x7C00], [-5, 0], [-2, 9, 0], [-2, 9, -5])]
fn an_interpolator_gives_its_results(
    #[case] offset: u32,
    #[case] controls: [i32; 2],
    #[case] accumulators: [i32; 2],
    #[case] bases: [i32; 3],
    #[case] results: [i32; 3],
) {
    let mut chip = chip();
    let values = [&controls[..], &accumulators, &bases].concat();
    for (register, value) in [0x2C, 0x30, 0, 4, 8, 0x0C, 0x10].into_iter().zip(values) {
        chip.set(&[(SIO + offset + register, value as u32)]);
    }
    assert_eq!(
        [0x20, 0x24, 0x28].map(|register| chip.get(SIO + offset + register) as i32),
        results
    );
}
