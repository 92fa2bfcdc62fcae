//! Ctrl-C and `SIGTERM`. The first asks the run to stop after the case in hand, so that the bench is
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

pub(crate) fn requested() -> bool {
    SIGNAL.load(Ordering::Relaxed) != 0
}

/// Dies of the signal, if one came, as a shell expects of an interrupted program.
pub(crate) fn obey() {
    if requested() {
        _ = low_level::emulate_default_handler(SIGNAL.load(Ordering::Relaxed) as i32);
    }
}
