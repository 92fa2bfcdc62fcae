//! Not cases: the runner calls these by name to check the bench.

#[embedded_test::tests]
mod bench_checks {
    use firmware_under_test::bench::{Bench, checks};

    #[test]
    fn wires() {
        Bench::run(checks::wires);
    }

    #[test]
    fn interval() {
        Bench::run(checks::interval);
    }

    #[test]
    fn send() {
        Bench::run(checks::send);
    }

    #[test]
    fn answers() {
        Bench::run(checks::answers);
    }
}
