//! Real boards: finds the probe and the sniffer among what is plugged in.

use std::time::Duration;

use firmware_under_test::protocol;
use probe_rs::probe::list::{Accessibility, Lister};
use probe_rs::probe::{DebugProbeInfo, Probe};
use serialport::{SerialPortInfo, SerialPortType, UsbPortInfo};

use super::config::{self, Config, SnifferKind};
use super::{Fault, Port, Rig};
use crate::capture::sump;

/// How long a read waits. Every protocol has a deadline of its own on top.
pub(super) const READ_TIMEOUT: Duration = Duration::from_millis(10);

const ST_LINK_VENDOR: u16 = 0x0483;
const UDEV_ADVICE: &str =
    "on Linux, install led162x's ci/udev/69-led162x.rules and plug it in again";

pub(super) struct Hardware(pub Config);

impl Rig for Hardware {
    fn probe(&mut self) -> Result<Probe, Fault> {
        let info = find_probe(&self.0)?;
        info.open().map_err(|cause| {
            let cause = super::causes(&cause);
            Fault::new(format!(
                "cannot open the probe {}: {cause}\nclose any debugger that is using it; {UDEV_ADVICE}",
                name_probe(&info)
            ))
        })
    }

    fn port(&mut self, sniffer: &config::Sniffer) -> Result<Box<dyn Port>, Fault> {
        open_sniffer(sniffer)
    }
}

/// Fails with everything that is not plugged in. It opens nothing.
pub(crate) fn take_inventory(config: &Config) -> Result<(), Fault> {
    let probe = find_probe(config).err();
    let port = config
        .sniffer
        .as_ref()
        .and_then(|sniffer| find_port(sniffer).err());
    let missing: Vec<String> = probe
        .into_iter()
        .chain(port)
        .map(|fault| fault.to_string())
        .collect();
    match missing.is_empty() {
        true => Ok(()),
        false => Err(Fault::new(missing.join("\n"))),
    }
}

/// The probe's serial number, which names the bench whatever rig file leads to it.
pub(super) fn probe_serial(config: &Config) -> Option<String> {
    let stated = config.probe.serial.clone();
    stated.or_else(|| find_probe(config).ok()?.serial_number)
}

fn find_probe(config: &Config) -> Result<DebugProbeInfo, Fault> {
    let all = Lister::new().list_all_with_access();
    let serials = all
        .iter()
        .map(|item| (item.info.serial_number.as_deref(), name_probe(&item.info)));
    let index = choose(
        "debug probe",
        "[probe]",
        config.probe.serial.as_deref(),
        serials.collect(),
    )
    .map_err(|cause| Fault::new(format!("{cause} (a Pico running debugprobe will do)")))?;
    let (info, name) = (&all[index].info, name_probe(&all[index].info));
    if all[index].accessibility == Accessibility::PermissionDenied {
        return Err(Fault::new(format!(
            "no permission to use the probe {name}; {UDEV_ADVICE}"
        )));
    }
    if info.vendor_id == ST_LINK_VENDOR && config.target.is_rp2040() {
        let advice = "the RP2040 needs multidrop SWD, so use a Pico running debugprobe";
        return Err(Fault::new(format!("{name} is an ST-Link; {advice}")));
    }
    Ok(info.clone())
}

fn name_probe(info: &DebugProbeInfo) -> String {
    named(&info.identifier, info.serial_number.as_deref())
}

fn named(name: &str, serial: Option<&str>) -> String {
    format!("{name} (serial {})", serial.unwrap_or("none"))
}

/// The one device with the wanted serial number, or the only device. Windows changes the case.
fn choose(
    what: &str,
    table: &str,
    wanted: Option<&str>,
    devices: Vec<(Option<&str>, String)>,
) -> Result<usize, String> {
    let fits = |serial: Option<&str>| {
        wanted.is_none_or(|wanted| serial.is_some_and(|own| own.eq_ignore_ascii_case(wanted)))
    };
    let fitting: Vec<usize> = (0..devices.len())
        .filter(|&index| fits(devices[index].0))
        .collect();
    let names: Vec<&str> = devices.iter().map(|(_, name)| name.as_str()).collect();
    let names = names.join(", ");
    match (&fitting[..], wanted) {
        (&[index], _) => Ok(index),
        ([], None) => Err(format!("no {what} is plugged in; plug one in")),
        ([], Some(serial)) if devices.is_empty() => Err(format!(
            "no {what} with the serial number {serial} is plugged in; plug it in"
        )),
        ([], Some(serial)) => Err(format!(
            "no {what} has the serial number {serial}; plug it in, or set `serial` in {table} to one of: {names}"
        )),
        (_, None) => Err(format!(
            "several could be the {what}; set `serial` in {table} to one of: {names}"
        )),
        (_, Some(serial)) => Err(format!(
            "several have the serial number {serial}; unplug one, or name the sniffer by `port`: {names}"
        )),
    }
}

fn find_port(sniffer: &config::Sniffer) -> Result<String, Fault> {
    if let Some(path) = &sniffer.port {
        // Windows has no files for its ports.
        return match cfg!(windows) || std::path::Path::new(path).exists() {
            true => Ok(path.clone()),
            false => Err(Fault::new(format!(
                "there is no serial port {path}; plug the sniffer in"
            ))),
        };
    }
    let is_ours = |usb: &UsbPortInfo| {
        // Windows reports its driver's name as the product.
        let product = cfg!(windows) || usb.product.as_deref() == Some(protocol::USB_PRODUCT);
        (usb.vid, usb.pid) == protocol::USB_ID && product
    };
    let mut ports = usb_ports();
    ports.retain(|(_, usb)| sniffer.serial.is_some() || is_ours(usb));
    let serials = ports.iter().map(|(path, usb)| {
        let serial = usb.serial_number.as_deref();
        (serial, named(path, serial))
    });
    match choose(
        "sniffer",
        "[sniffer]",
        sniffer.serial.as_deref(),
        serials.collect(),
    ) {
        Ok(index) => Ok(ports.swap_remove(index).0),
        Err(cause) if sniffer.kind == SnifferKind::Sump => Err(Fault::new(cause)),
        Err(cause) => Err(Fault::new(format!(
            "{cause} (`hil sniffer-uf2` writes its firmware)"
        ))),
    }
}

fn usb_ports() -> Vec<(String, UsbPortInfo)> {
    // serialport panics without this folder, as in some containers.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let usb = |port: SerialPortInfo| match port.port_type {
        // macOS lists each port twice, and the `tty.` one waits for a carrier.
        SerialPortType::UsbPort(usb) if !port.port_name.starts_with("/dev/tty.") => {
            Some((port.port_name, usb))
        }
        _ => None,
    };
    serialport::available_ports()
        .into_iter()
        .flatten()
        .filter_map(usb)
        .collect()
}

pub(crate) fn open_sniffer(sniffer: &config::Sniffer) -> Result<Box<dyn Port>, Fault> {
    let baud = match sniffer.kind {
        SnifferKind::Pico => protocol::BAUD,
        SnifferKind::Sump => sniffer.baud.unwrap_or(sump::USUAL_BAUD),
    };
    open_port(&find_port(sniffer)?, baud)
}

/// Raw 8N1 with no flow control, for this process alone. debugprobe's UART bridge and most SUMP
/// firmwares pass nothing until DTR is set.
pub(super) fn open_port(path: &str, baud: u32) -> Result<Box<dyn Port>, Fault> {
    let port = serialport::new(path, baud)
        .timeout(READ_TIMEOUT)
        .dtr_on_open(true)
        .open();
    Ok(Box::new(port.map_err(|cause| {
        Fault::new(format!(
            "cannot open the serial port {path}: {cause}\nclose any terminal that is using it; {UDEV_ADVICE}"
        ))
    })?))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::the_only_one(None, &["A1"], Ok(0))]
    #[case::by_serial_in_any_case(Some("b2"), &["A1", "B2"], Ok(1))]
    #[case::none(None, &[], Err("no probe is plugged in"))]
    #[case::another(Some("C3"), &["A1"], Err("one of: unit (serial A1)"))]
    #[case::several(None, &["A1", "B2"], Err("set `serial` in [probe]"))]
    #[case::twins(Some("A1"), &["A1", "A1"], Err("several have the serial number A1"))]
    fn a_device_is_chosen_only_when_it_is_the_one(
        #[case] wanted: Option<&str>,
        #[case] serials: &[&str],
        #[case] expected: Result<usize, &str>,
    ) {
        let devices = serials
            .iter()
            .map(|&serial| (Some(serial), named("unit", Some(serial))));
        match (
            choose("probe", "[probe]", wanted, devices.collect()),
            expected,
        ) {
            (Err(message), Err(part)) => assert!(message.contains(part), "{message}"),
            (chosen, _) => assert_eq!(chosen, expected.map_err(String::from)),
        }
    }
}
