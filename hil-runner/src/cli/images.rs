//! The image that a script runs, and the bench that it runs on.

use std::hash::Hash;
use std::path::Path;

use super::output::{remark, with_stdout};
use super::{Error, Outcome};
use crate::config::{McuModel, RigConfig, Script, WiredChip};
use crate::firmware::{Image, uf2};
use crate::probe;
use crate::run::selection;
use crate::system::files::shown;

/// The file that `--firmware` gives, or else the script's own.
pub(super) fn firmware_of<'a>(
    script: &'a Script,
    given: Option<&'a Path>,
) -> Result<&'a Path, Error> {
    given.or(script.firmware.as_deref()).ok_or_else(|| {
        Error::usage(format!(
            r#"{} names no firmware; add `firmware = "FILE"` to it, or give `--firmware`"#,
            shown(&script.path)
        ))
    })
}

/// The script's own bench, unless a rig file replaces it, and the script's chip on that.
pub(super) fn bench_of<'a>(
    script: &'a Script,
    config: &'a RigConfig,
) -> Result<(&'a RigConfig, &'a WiredChip), Error> {
    let config = if config.is_built_in() {
        &script.bench
    } else {
        config
    };
    let chips = selection::chips(config, &[script.panel.chip()]);
    let chips = chips
        .map_err(|cause| Error::usage(format!("cannot play {}: {cause}", shown(&script.path))))?;
    Ok((config, chips[0]))
}

/// Scripts share an image if this is the same for them.
pub(super) fn image_key<'a>(script: &'a Script, path: &'a Path) -> impl Eq + Hash + 'a {
    let product = &script.product;
    (
        path,
        &script.python,
        &script.sketch,
        product.mcu,
        product.clock_hz,
        product.flash_size,
    )
}

/// Refuses what could never start on the script's microcontroller, or on a rig file's target.
pub(super) fn load(script: &Script, path: &Path, config: &RigConfig) -> Result<Image, Error> {
    match script.product.mcu {
        McuModel::Avr(avr) if config.is_built_in() => {
            Image::read_for_avr(path, avr, script.product.clock_hz).map_err(Error::usage)
        }
        McuModel::Host if config.is_built_in() => {
            Image::build_for_host(path, &script.sketch).map_err(Error::usage)
        }
        _ => {
            let image = load_for_target(script, path, config)?;
            match script.product.flash_size {
                Some(size) if image.flash.len() > size as usize => Err(Error::usage(format!(
                    "{} takes {} KiB of flash, which is more than the `flash-size` of {}; raise that, or remove it",
                    path.display(),
                    image.flash.len().div_ceil(1024),
                    script.path.display()
                ))),
                _ => Ok(image),
            }
        }
    }
}

fn load_for_target(script: &Script, path: &Path, config: &RigConfig) -> Result<Image, Error> {
    if !config.target.has_a_probe() {
        if script.python.is_some() {
            return Err(Error::usage(format!(
                "{} has `python`, and this rig's `flash` command takes only the firmware's file; \
                 remove that and copy the files to the board yourself, or use a probe",
                shown(&script.path)
            )));
        }
        return Image::for_a_flasher(path).map_err(Error::usage);
    }
    let image = Image::read_program(path, config.target.is_rp2040()).map_err(Error::usage)?;
    let refusal = image.refusal_as_avr(script.product.mcu);
    if let Some(cause) = refusal.filter(|_| config.is_built_in()) {
        return Err(Error::usage(format!("{}: {cause}", path.display())));
    }
    probe::check_fit(&config.target, &image).map_err(Error::usage)?;
    let Some(folder) = &script.python else {
        return Ok(image);
    };
    let (image, marked) = image.with_python(folder).map_err(Error::usage)?;
    for path in marked {
        remark(&format!(
            "warning: {} starts with a byte order mark, which MicroPython takes for code, here as on a Pico; \
             save it as UTF-8 without one\n",
            shown(&path)
        ));
    }
    Ok(image)
}

/// Writes all that a script has in an RP2040's flash to standard output, as a UF2 file.
pub(super) fn print_uf2(script: &Path) -> Result<Outcome, Error> {
    let script = &Script::load(script).map_err(Error::usage)?;
    let image = load(script, firmware_of(script, None)?, &script.bench)?;
    with_stdout(|out| out.write_all(&uf2::encode(&image.flash))).map(|()| Outcome::Passed)
}
