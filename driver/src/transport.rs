//! The ways to reach a chip. Each serves the blocking and the async driver.
//!
//! | Wiring | Transport | Reads keys |
//! |---|---|---|
//! | DIO on an open-drain pin | [`BitBang`] with [`OpenDrain`] | yes |
//! | DIO on a pin that changes direction | [`BitBang`] with [`Bidirectional`] | yes |
//! | DIN and DOUT on a pin each | [`BitBang`] with [`FourWire`] | yes |
//! | DIO on a plain output | [`BitBang`] with [`WriteOnly`] | no |
//! | Several chips on one CLK and DIO | [`SharedBus`], with any of the four | as above |
//! | An SPI peripheral | [`Spi`] | yes |

mod bit_bang;
mod data;
pub(crate) mod pins;
mod spi;

pub use bit_bang::{BitBang, SharedBus, SharedDevice, SharedError};
pub use data::{Bidirectional, DataIn, DataOut, Direction, FourWire, OpenDrain, WriteOnly};
pub use pins::PinError;
pub use spi::{BitOrder, SPI_MODE, Spi};
