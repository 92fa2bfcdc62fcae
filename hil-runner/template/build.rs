//! Picks the linker scripts of the test programs.

fn main() {
    println!("cargo::rerun-if-changed=memory.x");
    println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
    for argument in ["--nmagic", "-Tlink.x", "-Tdefmt.x", "-Tembedded-test.x"] {
        println!("cargo::rustc-link-arg={argument}");
    }
}
