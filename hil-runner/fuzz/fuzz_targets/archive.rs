#![no_main]

use hil_runner_fuzz::{check, zipped};

libfuzzer_sys::fuzz_target!(|data: &[u8]| check([&zipped(data)[..]]));
