//! The judge, and `hil check` and `hil decode` around it.

mod bad_files;
mod channels;
mod chips;
mod command_line;
mod formats;
mod hil;
mod hints;
mod public_files;
mod recording;
mod report;
mod resolution;
mod rules;
mod sampling;
mod saved_files;
mod snapshots;
mod wave;
