//! The checks of the bench alone, for `hil doctor`. hil carries a prebuilt copy.
#![no_std]
#![no_main]

use defmt_rtt as _;

mod list;
