#![no_main]

use hil_runner_fuzz::{check, parts};

libfuzzer_sys::fuzz_target!(|data: &[u8]| check(parts(data)));
