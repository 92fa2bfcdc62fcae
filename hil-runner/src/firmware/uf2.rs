//! The sniffer as a file to drop on a Pico's boot drive.

use firmware_under_test::protocol::USB_SERIAL_PLACEHOLDER;

use super::image::FLASH_BASE;

/// The RP2040's boot ROM takes whole, aligned flash pages only.
const PAGE: usize = 256;

/// The flash image with its USB serial number set. `None` if the placeholder is not there once.
pub(crate) fn with_serial(flash: &[u8], serial: &str) -> Option<Vec<u8>> {
    let room = USB_SERIAL_PLACEHOLDER.len();
    let mut places =
        (0..flash.len()).filter(|&at| flash[at..].starts_with(&USB_SERIAL_PLACEHOLDER));
    let (Some(at), None) = (places.next(), places.next()) else {
        return None;
    };
    let mut flash = flash.to_vec();
    flash[at..at + room].copy_from_slice(format!("{serial:room$.room$}").as_bytes());
    Some(flash)
}

/// Blocks as in Microsoft's UF2 specification.
pub(crate) fn encode(flash: &[u8]) -> Vec<u8> {
    const MAGIC: [u32; 3] = [0x0A32_4655, 0x9E5D_5157, 0x0AB1_6F30];
    const HAS_FAMILY: u32 = 0x2000;
    const RP2040: u32 = 0xE48B_FF56;

    let pages = flash.len().div_ceil(PAGE) as u32;
    let mut file = Vec::new();
    for (index, page) in (0..).zip(flash.chunks(PAGE)) {
        let (start, size) = (file.len(), PAGE as u32);
        let address = FLASH_BASE + index * size;
        let header = [
            MAGIC[0], MAGIC[1], HAS_FAMILY, address, size, index, pages, RP2040,
        ];
        file.extend(header.into_iter().flat_map(u32::to_le_bytes));
        file.extend(page);
        file.resize(start + 508, 0);
        file.extend(MAGIC[2].to_le_bytes());
    }
    file
}
