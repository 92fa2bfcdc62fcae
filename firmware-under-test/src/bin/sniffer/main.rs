//! The sniffer: a Pico that timestamps the bus, and answers on its UART and its USB port alike.
#![no_std]
#![no_main]

mod link;
mod recorder;
mod ring;

use firmware_under_test::{
    board,
    protocol::{self, FrameError, Reply, Request},
};
use rp2040_hal::{
    Clock,
    fugit::RateExtU32,
    uart::{DataBits, StopBits, UartConfig, UartPeripheral},
    usb::UsbBus,
};
use usb_device::{
    bus::UsbBusAllocator,
    device::{StringDescriptors, UsbDeviceBuilder, UsbVidPid},
};

use link::{Link, Port};
use recorder::Recorder;

static USB_SERIAL: [u8; 32] = protocol::USB_SERIAL_PLACEHOLDER;

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut board = board::start();

    // The pull-up keeps RX idle where only USB is plugged in.
    let pins = (
        board.pins.gpio0.into_function(),
        board.pins.gpio1.into_pull_up_input().into_function(),
    );
    let format = UartConfig::new(protocol::BAUD.Hz(), DataBits::Eight, None, StopBits::One);
    let Ok(mut uart) = UartPeripheral::new(board.uart, pins, &mut board.resets)
        .enable(format, board.clocks.peripheral_clock.freq())
    else {
        panic!("the UART cannot reach its baud rate");
    };

    let (registers, memory) = board.usb;
    let clock = board.clocks.usb_clock;
    let bus = UsbBus::new(registers, memory, clock, true, &mut board.resets);
    let bus = UsbBusAllocator::new(bus);
    let mut cdc = usbd_serial::SerialPort::new(&bus);
    // The bytes are changed after linking, so the compiler must not fold them.
    let serial = str::from_utf8(core::hint::black_box(&USB_SERIAL)).unwrap_or_default();
    let names = StringDescriptors::default()
        .manufacturer("led162x")
        .product(protocol::USB_PRODUCT)
        .serial_number(serial.trim_ascii_end());
    let (vendor, product) = protocol::USB_ID;
    let Ok(usb) = UsbDeviceBuilder::new(&bus, UsbVidPid(vendor, product))
        .device_class(usbd_serial::USB_CLASS_CDC)
        .strings(&[names])
        .and_then(|usb| usb.max_packet_size_0(64))
    else {
        panic!("the USB descriptors are invalid");
    };
    let mut usb = usb.build();

    let mut recorder = Recorder::new(board.pio, board.dma, board.resets, board.timer);
    let mut link = Link::new();
    loop {
        usb.poll(&mut [&mut cdc]);
        for (index, port) in [&mut uart as &mut dyn Port, &mut cdc]
            .into_iter()
            .enumerate()
        {
            link.serve(index, port, |request| answer(&mut recorder, request));
        }
    }
}

fn answer(recorder: &mut Recorder, frame: &mut [u8]) -> Option<(u8, Reply)> {
    let (sequence, request) = match protocol::decode(frame) {
        Ok(request) => request,
        Err(FrameError::Version { sequence, .. }) => return Some((sequence, Reply::Refused)),
        Err(FrameError::Corrupt) => return None,
    };
    let reply = match request {
        Request::Hello => Reply::Hello {
            tick_ps: recorder::TICK_PS,
        },
        Request::Start { pins, preset } => recorder.start(pins, preset),
        Request::Read => recorder.read(),
        Request::Stop => recorder.stop(),
    };
    Some((sequence, reply))
}

/// A sniffer that restarts refuses the next `Read`, which tells the host more than silence would.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::peripheral::SCB::sys_reset()
}
