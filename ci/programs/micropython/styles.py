"""Counts the presses of a key, in several ways that firmware can drive the bus.

ci/programs/first-tests gives it a main.py that calls one of them.
"""

import time

from machine import PWM, SPI, UART, Pin, Timer

NUMERALS = b"\x3f\x06\x5b\x4f\x66\x6d\x7d\x07\x7f\x6f"
stb = Pin(17, Pin.OUT, value=1)


def mirrored(data: bytes) -> bytes:
    return bytes(sum((it >> bit & 1) << 7 - bit for bit in range(8)) for it in data)


def count(transfer, ram: int = 16, key_bytes: int = 4, is_dark: bool = False) -> None:
    """`transfer` sends bytes with the lowest bit first, and returns those that it gets."""

    def frame(command: int, data: bytes = b"") -> bytes:
        stb(0)
        transfer(bytes([command]))
        answer = transfer(data) if data else b""
        stb(1)
        return answer

    if ram < 16:
        frame(0x03)
    presses, was_down = 0, False
    while True:
        is_down = bool(frame(0x42, b"\xff" * key_bytes)[0] & 1)
        presses += is_down and not was_down
        was_down = is_down
        shape = 0 if is_dark and not presses else NUMERALS[presses % 10]
        frame(0x40)
        frame(0xC0, bytes([shape]) + bytes(ram - 1))
        frame(0x8F)
        time.sleep_ms(30)


def by_hand(data_out: Pin, data_in: Pin):
    clk = Pin(18, Pin.OUT, value=1)

    def transfer(data: bytes) -> bytes:
        answer = bytearray(len(data))
        for place, byte in enumerate(data):
            for bit in range(8):
                clk(0)
                data_out(byte >> bit & 1)
                clk(1)
                answer[place] |= data_in() << bit
        return answer

    return transfer


def open_drain():
    dio = Pin(19, Pin.OPEN_DRAIN, value=1)
    return by_hand(dio, dio)


def spi(**options) -> None:
    """Another device shares the SPI, beside a blinking LED, a PWM and a UART."""
    bus = SPI(0, 250_000, polarity=1, phase=1, sck=Pin(18), mosi=Pin(19), miso=Pin(4))
    other, led, uart = Pin(3, Pin.OUT, value=1), Pin(25, Pin.OUT), UART(0, 9600)
    _pwm = PWM(Pin(8), freq=1000, duty_u16=9000)
    _timer = Timer(period=7, callback=lambda _: led.toggle())
    for number in range(300):
        other(0)
        bus.write(bytes([number & 255, 1]))
        other(1)
    uart.write("hello\n")

    def transfer(data: bytes) -> bytes:
        answer = bytearray(len(data))
        bus.write_readinto(mirrored(data), answer)
        return mirrored(answer)

    count(transfer, **options)


def separate_output() -> None:
    count(by_hand(Pin(19, Pin.OUT), Pin(9, Pin.IN)), ram=14, key_bytes=5)


def slow_and_dark() -> None:
    time.sleep(12)
    count(open_drain(), is_dark=True)


def never_lets_go() -> None:
    dio = Pin(19, Pin.OUT)
    count(by_hand(dio, dio))


def highest_bit_first() -> None:
    transfer = open_drain()
    print("backwards")
    count(lambda data: transfer(mirrored(data)))
