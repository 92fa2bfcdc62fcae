//! The two programs of a bench: built from the checkout, carried by hil, or the user's own.

use std::io;
use std::path::Path;

use super::{BENCH_TIME, Image, Test, build, checkout_here, test_list};

/// `ci/prebuilt` makes these, and fails once their sources have changed.
const SNIFFER: &[u8] = include_bytes!("../../prebuilt/sniffer.elf");
const BENCH_CHECKS: &[u8] = include_bytes!("../../prebuilt/bench_checks.elf");

#[derive(Debug)]
pub(crate) struct Firmware {
    pub target: Image,
    pub sniffer: Image,
    /// Every test of `target`, in order of name.
    pub tests: Vec<Test>,
    /// The compiler that built `target`, as `rustc --version` prints it.
    pub compiler: String,
    /// It is a user's, which cannot check the bench and is run as libtest would run it.
    pub foreign: bool,
}

impl Firmware {
    /// Builds one of the checkout's test programs, such as `scenarios`, and the sniffer.
    pub fn build(program: &str) -> io::Result<Self> {
        let built = build(&[["--test", program], ["--bin", "sniffer"]])?;
        Self::new(Image::read(&built[0])?, Image::read(&built[1])?)
    }

    /// Any embedded-test program.
    pub fn load(path: &Path) -> io::Result<Self> {
        Self::new(Image::read(path)?, carried("sniffer", SNIFFER)?)
    }

    /// The checks of the bench and the sniffer: fresh inside a checkout, and hil's own elsewhere.
    pub fn for_the_bench() -> io::Result<Self> {
        match checkout_here() {
            Some(_) => Self::build("bench_checks"),
            None => Self::carried(),
        }
    }

    pub fn carried() -> io::Result<Self> {
        let checks = carried("bench_checks", BENCH_CHECKS)?;
        Self::new(checks, carried("sniffer", SNIFFER)?)
    }

    fn new(target: Image, sniffer: Image) -> io::Result<Self> {
        let mut tests = test_list::read(&target)?;
        let ours =
            target.symbol(BENCH_TIME).is_some() && tests.iter().any(Test::is_in_checks_module);
        tests.iter_mut().for_each(|test| test.christen(!ours));
        tests.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Self {
            tests,
            foreign: !ours,
            compiler: target.compiler(),
            target,
            sniffer,
        })
    }

    /// One build of the scenarios for all the tests of a process.
    #[cfg(test)]
    pub fn shared() -> &'static Self {
        static BUILT: std::sync::OnceLock<Firmware> = std::sync::OnceLock::new();
        BUILT.get_or_init(|| Self::build("scenarios").unwrap())
    }
}

fn carried(name: &str, elf: &[u8]) -> io::Result<Image> {
    Image::new(format!("{name}.elf").into(), elf.to_vec())
}
