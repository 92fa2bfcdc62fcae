// Boots a sniffer UF2 in rp2040js, an emulator with a USB controller, and joins the sniffer's CDC
// port to standard input and output. Its USB serial number goes to standard error. Once a
// recording starts, the frames given in hex are played on GP5 (STB), GP2 (CLK) and GP4 (DIO).
//
//   node sniffer.js sniffer.uf2 40 c0ff00 8f
import { readFileSync } from "node:fs";
import process from "node:process";
import { setImmediate } from "node:timers";
import {
  ConsoleLogger,
  DescriptorType,
  LogLevel,
  Simulator,
  USBCDC,
  getDescriptorPacket,
} from "rp2040js";

const [STB, CLK, DIO] = [5, 2, 4];
const CYCLES_PER_STEP = 75; // 600 ns
const VECTOR_TABLE = 0x10000100;
const SERIAL_NUMBER_STRING = 3;

const [file, ...frames] = process.argv.slice(2);
const { rp2040: chip, clock } = new Simulator();
chip.logger = new ConsoleLogger(LogLevel.Error);

const uf2 = readFileSync(file);
for (let block = 0; block < uf2.length; block += 512) {
  const [address, size] = [12, 16].map((at) => uf2.readUInt32LE(block + at));
  chip.flash.set(uf2.subarray(block + 32, block + 32 + size), address - 0x10000000);
}
chip.core.VTOR = VECTOR_TABLE;
chip.core.SP = chip.readUint32(VECTOR_TABLE);
chip.core.PC = chip.readUint32(VECTOR_TABLE + 4) & ~1;

/** The levels of STB, CLK and DIO, for one step each. */
function* waveform() {
  for (const frame of frames) {
    yield* Array(4).fill([1, 1, 1]);
    yield [0, 1, 1];
    for (const byte of Uint8Array.from(frame.match(/../g), (pair) => parseInt(pair, 16))) {
      for (let bit = 0; bit < 8; bit++) {
        yield [0, 0, (byte >> bit) & 1];
        yield [0, 1, (byte >> bit) & 1];
      }
    }
    yield* Array(2).fill([0, 1, 1]);
  }
}

const steps = waveform();
const setPins = (levels) => [STB, CLK, DIO].forEach((pin, i) => chip.gpio[pin].setInputValue(!!levels[i]));
setPins([1, 1, 1]);

// rp2040js runs PIO from a host timer. Here it keeps step with the core instead.
const [pio] = chip.pio;
pio.run = () => {};
let recorded = 0;
function tickPio() {
  if (recorded++ % CYCLES_PER_STEP === 0) setPins(steps.next().value ?? [1, 1, 1]);
  pio.step();
}

const usb = chip.usbCtrl;
const cdc = new USBCDC(usb);
const forward = usb.onEndpointWrite;
usb.onEndpointWrite = (endpoint, bytes) => {
  if (endpoint === 0 && cdc.initialized && bytes[1] === DescriptorType.String) {
    process.stderr.write(`serial ${new TextDecoder("utf-16le").decode(bytes.subarray(2))}\n`);
  } else {
    forward(endpoint, bytes);
  }
};
// DTR is never set, since the sniffer must not need it. The serial number is asked for instead.
cdc.cdcSetControlLineState = () => {
  cdc.initialized = true;
  const request = getDescriptorPacket(DescriptorType.String, 64);
  request[2] = SERIAL_NUMBER_STRING;
  request.set([0x09, 0x04], 4); // US English
  usb.sendSetupPacket(request);
};
// USBCDC misses the first OUT buffer, which the HAL arms before the endpoints are known.
cdc.onDeviceConnected = () => usb.endpointReadDone(cdc.outEndpoint, new Uint8Array());
cdc.onSerialData = (bytes) => process.stdout.write(Uint8Array.from(bytes));
process.stdin.on("data", (bytes) => bytes.forEach((byte) => cdc.sendSerialByte(byte)));
process.stdin.on("end", () => process.exit());

function run() {
  for (let instruction = 0; instruction < 20000; instruction++) {
    const cycles = chip.core.executeInstruction();
    for (let cycle = 0; cycle < cycles && !pio.stopped; cycle++) tickPio();
    clock.tick(cycles * 8);
  }
  setImmediate(run);
}
run();
