//! Short waits that count CPU cycles, and long ones that sleep.

use cortex_m::peripheral::{NVIC, SYST, syst::SystClkSource};
use rp2040_hal::pac::{self, Interrupt};

const NS_PER_CYCLE: u32 = 1_000_000_000 / super::CLOCK_HZ;

/// SysTick counts down through 24 bits.
const COUNTER_MASK: u32 = 0x00FF_FFFF;

/// A quarter of a turn. A look that comes up to half a turn late still sees the wait as over.
const LONGEST_SPIN: u32 = COUNTER_MASK / 4;

/// The cycles of a wait that lie outside its first and last look at the counter, however it is
/// compiled: two for one load, one to compare and one to branch.
const UNCOUNTED: u32 = 4;

/// A `DelayNs` that reads SysTick, so it lasts at least as long as asked, to the cycle.
///
/// It only reads the counter, so copies can be used side by side.
#[derive(Clone, Copy, Debug)]
pub struct SysTickDelay(());

impl SysTickDelay {
    /// Sets SysTick running freely on the 125 MHz system clock.
    pub fn new(mut systick: SYST) -> Self {
        systick.set_clock_source(SystClkSource::Core);
        systick.set_reload(COUNTER_MASK);
        systick.clear_current();
        systick.enable_counter();
        Self(())
    }
}

impl embedded_hal::delay::DelayNs for SysTickDelay {
    #[inline(always)]
    fn delay_ns(&mut self, ns: u32) {
        let start = SYST::get_current();
        let cycles = ns.div_ceil(NS_PER_CYCLE);
        if cycles <= LONGEST_SPIN {
            spin(start, cycles);
        } else {
            spin_long(cycles);
        }
    }
}

/// The HAL has no async delay. This one is pending once, so that callers really are resumed.
impl embedded_hal_async::delay::DelayNs for SysTickDelay {
    async fn delay_ns(&mut self, ns: u32) {
        embassy_futures::yield_now().await;
        embedded_hal::delay::DelayNs::delay_ns(self, ns);
    }
}

#[inline(always)]
fn spin(start: u32, cycles: u32) {
    // With the counter at the top of a word, the sign of a difference says which time is later.
    let end = start.wrapping_sub(cycles).wrapping_add(UNCOUNTED) << 8;
    while (SYST::get_current() << 8).wrapping_sub(end) as i32 > 0 {}
}

#[cold]
#[inline(never)]
fn spin_long(mut cycles: u32) {
    while cycles > 0 {
        let part = cycles.min(LONGEST_SPIN);
        spin(SYST::get_current(), part);
        cycles -= part;
    }
}

#[expect(unsafe_code, reason = "register access")]
fn timer() -> &'static pac::timer::RegisterBlock {
    // SAFETY: only DBGPAUSE and alarm 0 are written through this, and nothing else uses them.
    unsafe { &*pac::TIMER::ptr() }
}

/// By default the timer stops while *either* core is halted, and a probe may leave core 1 so.
pub(super) fn keep_timer_running_under_a_debugger() {
    timer()
        .dbgpause()
        .write(|w| w.dbg0().clear_bit().dbg1().clear_bit());
}

/// Sleeps for at least `ms`, using alarm 0. An emulator skips this at almost no cost.
#[expect(unsafe_code, reason = "register access")]
pub fn sleep_ms(ms: u16) {
    let timer = timer();
    // With interrupts masked, a pending one ends WFI and needs no handler.
    cortex_m::interrupt::free(|_| {
        timer.inte().modify(|_, w| w.alarm_0().set_bit());
        // SAFETY: interrupts stay masked until this one is disabled again.
        unsafe { NVIC::unmask(Interrupt::TIMER_IRQ_0) };
        // The alarm fires on equality, so it must lie safely ahead even for 0 ms.
        let at = timer.timerawl().read().bits();
        let at = at.wrapping_add(u32::from(ms) * 1000 + 10);
        // SAFETY: every value is a valid alarm time.
        timer.alarm0().write(|w| unsafe { w.bits(at) });
        while timer.intr().read().alarm_0().bit_is_clear() {
            cortex_m::asm::wfi();
        }
        timer.intr().write(|w| w.alarm_0().clear_bit_by_one());
        NVIC::mask(Interrupt::TIMER_IRQ_0);
        NVIC::unpend(Interrupt::TIMER_IRQ_0);
    });
}
