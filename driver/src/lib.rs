#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]
#![cfg_attr(
    not(test),
    deny(
        clippy::arithmetic_side_effects,
        clippy::expect_used,
        clippy::indexing_slicing,
        clippy::panic,
        clippy::unreachable,
        clippy::unwrap_used
    )
)]

mod buffer;
pub mod chip;
pub mod command;
mod error;
pub mod keys;
pub mod layout;
mod lines;
#[cfg(feature = "graphics")]
pub mod matrix;
mod plan;
pub mod text;
mod timing;
pub mod transport;

// Everything that waits is written once, in `io/`, as async code, and compiled twice. `flavour`
// strips `async` and `.await` from the blocking copy.
#[path = "io"]
mod blocking {
    use embedded_hal as hal;
    use maybe_async::must_be_sync as flavour;

    mod bit_bang;
    pub(crate) mod driver;
    mod link;
    mod spi;
    pub(crate) mod traits;
}

/// The driver over `embedded-hal-async`, with the same methods and the same transports.
///
/// Any future may be dropped. That cuts its frame short, without the closing waits, so the next
/// call rewrites the mode, the RAM and the display control.
///
/// A bit-banged bit awaits the delay twice. On a timer with coarse ticks that is legal but slow:
/// prefer [`Spi`](crate::transport::Spi) there, or the blocking driver.
#[cfg(feature = "async")]
#[path = "io"]
#[allow(clippy::duplicate_mod, reason = "one source for both flavours")]
pub mod asynch {
    use embedded_hal_async as hal;
    use maybe_async::must_be_async as flavour;

    mod bit_bang;
    mod driver;
    mod link;
    mod spi;
    mod traits;

    pub use driver::Led162x;
    pub use traits::{KeyTransport, Transport};
}

pub use blocking::driver::Led162x;
pub use blocking::traits::{KeyTransport, Transport};
pub use buffer::FrameBuffer;
pub use command::{Address, Brightness, Mode};
pub use error::{Error, InputError};
pub use lines::{Grid, Segment, Segments};
pub use timing::{Nanos, Timing};
