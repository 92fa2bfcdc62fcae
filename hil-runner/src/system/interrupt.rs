//! Ctrl-C and `SIGTERM`. The first asks the run to stop after the cases in hand, so that the bench is
//! left dark and no file is half written. The second ends the process at once.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Starts listening. Where a handler cannot be set, the signal just ends the process.
pub(crate) fn watch() {
    let seen = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        _ = flag::register_conditional_default(signal, seen.clone());
        _ = flag::register(signal, seen.clone());
        _ = flag::register_usize(signal, SIGNAL.clone(), signal as usize);
    }
}

/// For a command that has a terminal to put back, these signals too only ask it to stop.
pub(crate) fn watch_for_a_hang_up() {
    #[cfg(unix)]
    for signal in [signal_hook::consts::SIGHUP, signal_hook::consts::SIGQUIT] {
        _ = flag::register_usize(signal, SIGNAL.clone(), signal as usize);
    }
}

/// For a Ctrl-C that came as a keystroke.
pub(crate) fn request() {
    SIGNAL.store(SIGINT as usize, Ordering::Relaxed);
}

pub(crate) fn requested() -> bool {
    SIGNAL.load(Ordering::Relaxed) != 0
}

/// Does a last piece of work after the first signal. The second still ends the process.
pub(crate) fn despite<T>(work: impl FnOnce() -> T) -> T {
    let signal = SIGNAL.swap(0, Ordering::Relaxed);
    let result = work();
    SIGNAL.fetch_max(signal, Ordering::Relaxed);
    result
}

/// Dies of the signal, if one came, as a shell expects of an interrupted program.
pub(crate) fn exit_if_requested() {
    if requested() {
        _ = low_level::emulate_default_handler(SIGNAL.load(Ordering::Relaxed) as i32);
    }
}
