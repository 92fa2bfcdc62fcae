//! Sources of samples.

pub mod file;
