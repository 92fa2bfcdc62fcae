//! Capture files.

mod vcd_writer;

pub use vcd_writer::write_vcd;
