//! A USB host that resets and configures a device, and then opens each CDC serial port with DTR set.
//!
//! It waits only for the firmware. A real host takes over 100 ms, and what is printed meanwhile is lost,
//! which here would hide an exception just after the first picture.

use std::collections::VecDeque;

use super::{ADDR_ENDP, BUS_RESET, CONNECTED, Device, FRAME_NS, Link, NEVER, Pipe, SETUP_RECEIVED};

/// A full-speed bus moves at most 19 bulk packets in a frame.
const PACKET_NS: u64 = FRAME_NS / 19;

const CONTROL_IN: Pipe = 0;
const CONTROL_OUT: Pipe = 1;

/// Only as far as the size of its control packets.
const GET_DEVICE: [u8; 8] = [0x80, 6, 0, 1, 0, 0, 8, 0];
const SET_ADDRESS: [u8; 8] = [0, 5, 1, 0, 0, 0, 0, 0];
const GET_CONFIGURATION: [u8; 8] = [0x80, 6, 0, 2, 0, 0, 0xFF, 0];
const SET_CONFIGURATION: [u8; 8] = [0, 9, 1, 0, 0, 0, 0, 0];

/// 115,200 baud at 8N1.
const LINE_CODING: [u8; 7] = [0x00, 0xC2, 0x01, 0x00, 0, 0, 8];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Reset,
    Setup,
    DataIn,
    DataOut,
    StatusIn,
    StatusOut,
}

#[derive(Clone)]
pub(super) struct Host {
    pub next_look: u64,
    /// The control transfers that are still to be made, and how far the first has come.
    requests: VecDeque<[u8; 8]>,
    stage: Stage,
    answer: Vec<u8>,
    packet_size: usize,
    address: u32,
    /// The bulk pipes of the serial ports.
    serial: Vec<Pipe>,
}

impl Host {
    pub fn new() -> Self {
        Self {
            next_look: NEVER,
            requests: [
                GET_DEVICE,
                SET_ADDRESS,
                GET_CONFIGURATION,
                SET_CONFIGURATION,
            ]
            .into(),
            stage: Stage::Reset,
            answer: Vec::new(),
            packet_size: 8,
            address: 0,
            serial: Vec::new(),
        }
    }

    pub fn has_open_port(&self) -> bool {
        self.requests.is_empty() && !self.serial.is_empty()
    }

    pub fn look_soon(&mut self, ns: u64) {
        self.next_look = self.next_look.min(ns + PACKET_NS);
    }

    /// Moves one packet at most. If none can move, it waits until the firmware does something.
    pub fn look(&mut self, device: &mut Device, link: &mut Link, ns: u64) {
        self.next_look = NEVER;
        let moved = match self.requests.front() {
            Some(&request) => self.control(device, request),
            None => self.move_data(device, link, ns),
        };
        if moved.is_some() {
            self.look_soon(ns);
        }
    }

    fn control(&mut self, device: &mut Device, request: [u8; 8]) -> Option<()> {
        let (reads, length) = (request[0] & 0x80 != 0, usize::from(request[6]));
        // The firmware gets to see each step before the next.
        if device.status & (BUS_RESET | SETUP_RECEIVED) != 0 {
            return None;
        }
        let is_under_way = !matches!(self.stage, Stage::Reset | Stage::Setup);
        self.stage = match self.stage {
            _ if is_under_way && device.is_stalled(CONTROL_IN) => self.end(request),
            Stage::Reset => {
                device.status |= BUS_RESET | CONNECTED;
                device.has_just_connected = true;
                Stage::Setup
            }
            Stage::Setup if device.registers[ADDR_ENDP] & 0x7F != self.address => return None,
            Stage::Setup => {
                device.set_up(request);
                match (reads, length) {
                    (_, 0) => Stage::StatusIn,
                    (true, _) => Stage::DataIn,
                    (false, _) => Stage::DataOut,
                }
            }
            Stage::DataIn => {
                let size = device.transfer(CONTROL_IN, |packet| {
                    self.answer.extend(&*packet);
                    packet.len()
                })?;
                match size < self.packet_size || self.answer.len() >= length {
                    true => Stage::StatusOut,
                    false => Stage::DataIn,
                }
            }
            Stage::DataOut => {
                device.transfer(CONTROL_OUT, |packet| fill(packet, LINE_CODING.into_iter()))?;
                Stage::StatusIn
            }
            Stage::StatusIn | Stage::StatusOut => {
                let pipe = if reads { CONTROL_OUT } else { CONTROL_IN };
                device.transfer(pipe, |_| 0)?;
                self.end(request)
            }
        };
        Some(())
    }

    fn end(&mut self, request: [u8; 8]) -> Stage {
        self.requests.pop_front();
        match (request, &std::mem::take(&mut self.answer)[..]) {
            (GET_DEVICE, &[.., size]) => self.packet_size = size.into(),
            (SET_ADDRESS, _) => self.address = SET_ADDRESS[2].into(),
            (GET_CONFIGURATION, descriptors) => self.find_serial_ports(descriptors),
            _ => {}
        }
        Stage::Setup
    }

    fn find_serial_ports(&mut self, mut descriptors: &[u8]) {
        let mut is_serial_data = false;
        while let Some((descriptor, rest)) = (descriptors.first())
            .and_then(|&length| descriptors.split_at_checked(length.max(1).into()))
        {
            match *descriptor {
                [_, 4, interface, _, _, class, subclass, ..] => {
                    is_serial_data = class == 0x0A;
                    if (class, subclass) == (2, 2) {
                        let set_coding = [0x21, 0x20, 0, 0, interface, 0, 7, 0];
                        let set_dtr_and_rts = [0x21, 0x22, 3, 0, interface, 0, 0, 0];
                        self.requests.extend([set_coding, set_dtr_and_rts]);
                    }
                }
                [_, 5, address, ..] if is_serial_data => {
                    (self.serial).push(usize::from(address & 15) * 2 + usize::from(address < 0x80));
                }
                _ => {}
            }
            descriptors = rest;
        }
    }

    /// Takes what any endpoint sends, and keeps only what the serial ports do.
    fn move_data(&mut self, device: &mut Device, link: &mut Link, ns: u64) -> Option<()> {
        let to_chip = self.serial.iter().find(|&pipe| pipe % 2 == 1);
        let sent = to_chip
            .filter(|_| !link.to_chip.is_empty())
            .and_then(|&pipe| {
                let bytes = std::iter::from_fn(|| link.to_chip.pop_front());
                device.transfer(pipe, |packet| fill(packet, bytes))
            });
        let mut receive = |pipe: Pipe| {
            device.transfer(pipe, |packet| {
                if self.serial.contains(&pipe) {
                    link.deliver(ns, packet);
                }
                packet.len()
            })
        };
        sent.or_else(|| (2..32).step_by(2).find_map(&mut receive))
            .map(drop)
    }
}

/// Returns how many bytes fitted.
fn fill(packet: &mut [u8], bytes: impl Iterator<Item = u8>) -> usize {
    let places = packet.iter_mut().zip(bytes);
    places.map(|(place, byte)| *place = byte).count()
}
