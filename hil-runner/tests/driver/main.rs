//! The driver on mock pins and a virtual clock, held to the judge.

mod field_reports;
mod flush;
mod mocks;
mod peers;
mod recovery;
mod sequences;
mod subject;
mod wires;
mod wiring;
