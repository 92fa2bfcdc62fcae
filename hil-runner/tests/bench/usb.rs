//! The sniffer's UF2 file and USB port, in a second emulator that shares no code with the first.

use std::io::{self, BufRead, BufReader};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};
use serialport::{SerialPort, TTYPort};

use crate::{Desk, workspace};

#[test]
#[ignore = "needs node, and `npm ci` in ci"]
fn hil_capture_records_through_the_sniffers_own_usb_port() {
    let desk = Desk::new();
    desk.hil("sniffer-uf2 --serial bench_a").ends(0, "wrote");
    // Enough traffic that replies span several USB packets, and a recording several replies.
    let burst: Vec<u8> = [0xC0]
        .into_iter()
        .chain((1..=14).map(|byte| byte * 17))
        .collect();
    let frames = [vec![0x03], vec![0x40], burst.clone(), burst, vec![0x8F]];
    let hex = frames.iter().map(|frame| {
        frame
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>()
    });

    let mut node = Command::new("node");
    node.arg(workspace().join("ci/rp2040js/sniffer.js"))
        .arg(desk.path("sniffer.uf2"))
        .args(hex);
    let mut node = node
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut near, far) = TTYPort::pair().unwrap();
    near.set_timeout(Duration::from_secs(30)).unwrap();
    let (mut back, mut input, mut output) = (
        near.try_clone_native().unwrap(),
        node.stdin.take().unwrap(),
        node.stdout.take().unwrap(),
    );
    thread::spawn(move || io::copy(&mut near, &mut input));
    thread::spawn(move || io::copy(&mut output, &mut back));

    let mut messages = BufReader::new(node.stderr.take().unwrap()).lines();
    let greeting = messages.next();
    let captured = desk.hil(&format!(
        "capture --port {} --for 1s -o usb.vcd",
        far.name().unwrap()
    ));
    node.kill().unwrap();
    node.wait().unwrap();
    assert_eq!(greeting.unwrap().unwrap(), "serial bench_a");
    captured.ends(0, "resolution 16 ns");

    let checked = desk
        .hil("check usb.vcd --chip hk1628 --format json")
        .ends(0, "pass");
    let checked: Value = serde_json::from_str(&checked.stdout).unwrap();
    let seen: Value = checked["frames"]
        .as_array()
        .unwrap()
        .iter()
        .map(|frame| frame["bytes"].clone())
        .collect();
    assert_eq!(seen, json!(frames));
    // The phases are 600 ns, which is 37.5 ticks.
    let timing = |rule: usize| {
        (
            checked["timing"][rule]["rule"].clone(),
            checked["timing"][rule]["worst_ns"].clone(),
        )
    };
    assert_eq!(
        [timing(0), timing(1)],
        [
            (json!("pw-clk"), json!(592.0)),
            (json!("clk-period"), json!(1200.0))
        ]
    );
}
