//! The target's microcontroller, as probe-rs knows it.

use probe_rs::config::{MemoryRegion, Registry, RegistryError};
use probe_rs::{Architecture, Target};
use serde::Deserialize;

use crate::firmware::{Image, has_rp2040_loader};

const RP2040: &str = "RP2040";

/// `[target]` of the rig file.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Mcu {
    pub chip: String,
    pub connect_under_reset: bool,
    /// probe-rs may erase a locked chip in order to attach.
    pub allow_erase_all: bool,
}

impl Default for Mcu {
    fn default() -> Self {
        Self {
            chip: RP2040.into(),
            connect_under_reset: false,
            allow_erase_all: false,
        }
    }
}

impl Mcu {
    pub fn is_rp2040(&self) -> bool {
        self.chip.eq_ignore_ascii_case(RP2040)
    }

    /// probe-rs's description of it.
    pub fn look_up(&self) -> Result<Target, String> {
        #[cfg(feature = "espressif")]
        {
            static REGISTERED: std::sync::Once = std::sync::Once::new();
            REGISTERED.call_once(probe_rs_espressif::register_plugin);
        }
        let name = &self.chip;
        let lacks_plugin = !cfg!(feature = "espressif") && name.to_lowercase().starts_with("esp");
        let found = Registry::from_builtin_families().get_target_by_name(name);
        found.map_err(|cause| match cause {
            RegistryError::ChipNotUnique(_, names) if !name.is_empty() => {
                format!("the target {name:?} could be several chips; choose one of: {names}")
            }
            _ if lacks_plugin => {
                format!("for the target {name:?}, install hil with `--features espressif`")
            }
            _ => format!("probe-rs knows no target {name:?}; `probe-rs chip list` has the names"),
        })
    }

    /// Fails unless the image can boot on it, so that a wrong file never passes for a rig fault.
    pub fn accepts(&self, image: &Image) -> Result<(), String> {
        let target = self.look_up()?;
        let refuse = |cause: &str| {
            Err(format!(
                "{} cannot run on the {}: {cause}",
                image.path.display(),
                target.name
            ))
        };
        let other_chip =
            "build it for that chip, or name its own in `[target]` of a hardware rig's file";
        let machine = match target.architecture() {
            Architecture::Arm => object::Architecture::Arm,
            Architecture::Riscv => object::Architecture::Riscv32,
            Architecture::Xtensa => object::Architecture::Xtensa,
        };
        if image.architecture() != Some(machine) {
            return refuse(&format!("it is for another architecture; {other_chip}"));
        }
        // Other formats place the program behind a boot loader, at addresses of their own.
        if format(&target) != "elf" {
            return Ok(());
        }
        let mut in_flash = false;
        for (address, bytes) in image.segments() {
            if target
                .flash_loader()
                .add_data(address.into(), bytes)
                .is_err()
            {
                let place = format!("it loads at {address:#010x}, where that has no memory");
                return refuse(&format!("{place}; {other_chip}"));
            }
            in_flash |= target.memory_map.iter().any(|region| {
                matches!(region, MemoryRegion::Nvm(_)) && region.contains(address.into())
            });
        }
        if !in_flash {
            return refuse(
                "it has nothing in flash, and each test starts with a reset; link it for flash",
            );
        }
        if self.is_rp2040() && !has_rp2040_loader(&image.flash) {
            return refuse(&format!(
                "it lacks a second-stage loader, such as rp2040-boot2's, in `.boot2`; {other_chip}"
            ));
        }
        Ok(())
    }
}

/// The image format that a chip boots from.
pub(crate) fn format(target: &Target) -> &str {
    target.default_format.as_deref().unwrap_or("elf")
}
