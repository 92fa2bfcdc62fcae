//! `--gdb` of `hil test`.

use std::net::{Ipv4Addr, TcpListener};

use super::Error;
use crate::config::McuModel;
use crate::run::Playable;
use crate::run::script::ScriptCase;
use crate::system::files::shown;

/// Debian's name first, and then that of Arm's own toolchain.
const FOR_ARM: [&str; 2] = ["gdb-multiarch", "arm-none-eabi-gdb"];

/// Opens the port for the one case, and says how to reach it.
pub(super) fn listen(port: u16, cases: &[ScriptCase]) -> Result<(TcpListener, String), Error> {
    let [case] = cases else {
        let advice = cases.first().map_or(String::new(), |case| {
            format!(", as with `{} --exact`", quoted(&case.name().test))
        });
        return Err(Error::usage(format!(
            "`--gdb` takes one test, and {} are selected; name one{advice}",
            cases.len()
        )));
    };
    let gdb = match case.script.product.mcu {
        _ if !case.config.is_built_in() => {
            return Err(Error::usage(
                "`--gdb` works only on the simulated bench; leave out the rig file",
            ));
        }
        McuModel::Host => {
            return Err(Error::usage(format!(
                "`--gdb` needs an emulated microcontroller, and {} has {}; \
                 build the sketch for an Arduino, and give its ELF file with `mcu = \"uno\"`",
                shown(&case.script.path),
                McuModel::Host
            )));
        }
        McuModel::Avr(_) => "avr-gdb",
        McuModel::Rp2040 => {
            let installed = FOR_ARM.into_iter().find(|gdb| which::which(gdb).is_ok());
            installed.unwrap_or(FOR_ARM[0])
        }
    };
    let refuse = |cause| {
        Error::usage(format!(
            "cannot listen for gdb on port {port}: {cause}; `--gdb 0` takes any free port"
        ))
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(refuse)?;
    let address = listener.local_addr().map_err(refuse)?;
    let (file, remark) = if case.image.is_raw() {
        (String::new(), ", which has no names without the ELF file")
    } else {
        (format!(" {}", quoted(&shown(&case.image.path))), "")
    };
    let command = format!("{gdb}{file} -ex 'target remote {address}'");
    let invitation = format!("waiting for gdb{remark}; run\n    {command}\n");
    Ok((listener, invitation))
}

fn quoted(word: &str) -> String {
    shlex::try_quote(word).unwrap_or_default().into()
}
