//! Moves frames through the serial ports without ever waiting for one.

use core::ops::Range;

use firmware_under_test::protocol::{self, MAX_FRAME, Reply};
use heapless::Vec;
use rp2040_hal::{
    uart::{Enabled, UartDevice, UartPeripheral, ValidUartPinout},
    usb::UsbBus,
};

/// The UART and USB.
const PORTS: usize = 2;

/// Longer than any request. What does not fit is noise, and fails its checksum.
const MAX_REQUEST: usize = 64;

/// A serial port that never blocks.
pub trait Port {
    /// The next byte, if one is waiting. Damaged bytes are left to the checksum.
    fn receive(&mut self) -> Option<u8>;
    /// Queues as many bytes as there is room for, and counts them.
    fn send(&mut self, bytes: &[u8]) -> usize;
}

impl<D: UartDevice, P: ValidUartPinout<D>> Port for UartPeripheral<Enabled, D, P> {
    fn receive(&mut self) -> Option<u8> {
        let mut byte = [0];
        self.read_raw(&mut byte).ok().map(|_| byte[0])
    }

    fn send(&mut self, bytes: &[u8]) -> usize {
        self.write_raw(bytes)
            .map_or(0, |rest| bytes.len() - rest.len())
    }
}

/// DTR is ignored, so the port works whatever the host does with it.
impl Port for usbd_serial::SerialPort<'_, UsbBus> {
    fn receive(&mut self) -> Option<u8> {
        let mut byte = [0];
        matches!(self.read(&mut byte), Ok(1)).then_some(byte[0])
    }

    fn send(&mut self, bytes: &[u8]) -> usize {
        self.write(bytes).unwrap_or(0)
    }
}

/// The request that each port is receiving, and the one reply on its way out.
pub struct Link {
    requests: [Vec<u8, MAX_REQUEST>; PORTS],
    reply: [u8; MAX_FRAME],
    unsent: Range<usize>,
    reply_port: usize,
}

impl Link {
    pub fn new() -> Self {
        Self {
            requests: Default::default(),
            reply: [0; MAX_FRAME],
            unsent: 0..0,
            reply_port: 0,
        }
    }

    /// Does what port number `index` is ready for. A new request replaces an unsent reply, so a
    /// host that died without reading cannot block the next one.
    pub fn serve(
        &mut self,
        index: usize,
        port: &mut dyn Port,
        mut answer: impl FnMut(&mut [u8]) -> Option<(u8, Reply)>,
    ) {
        let request = &mut self.requests[index];
        while let Some(byte) = port.receive() {
            if byte != 0 {
                _ = request.push(byte);
                continue;
            }
            if let Some((sequence, reply)) = answer(request) {
                self.unsent = 0..protocol::encode(sequence, &reply, &mut self.reply).len();
                self.reply_port = index;
            }
            request.clear();
        }
        if self.reply_port == index && !self.unsent.is_empty() {
            self.unsent.start += port.send(&self.reply[self.unsent.clone()]);
        }
    }
}
