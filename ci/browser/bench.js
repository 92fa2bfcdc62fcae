// Measures the report of a capture with a million edges, or EDGES: writes of random data to the
// whole RAM, with jitter and short pulses. The first draw is timed from the start of navigation.
// Each redraw is timed with its painting, while zooming from the whole capture to single bits and
// back. docs/report.md has the figures.
import { statSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { Capture, check } from "./captures.js";
import { launch, open, timeFirstDraw } from "./chromium.js";

const EDGES = Number(process.env.EDGES ?? 1_000_000);
const ROUNDS = 5;
const ZOOM_STEPS = 60;

// The minimal standard generator of Park and Miller, so that every run has the same capture.
let seed = 1;
const random = (below) => (seed = (seed * 16807) % 2147483647) % below;
const capture = new Capture().frame([0x03]).frame([0x40]).frame([0x8f]);
while (capture.edges < EDGES) {
  // Jitter and random data keep the file from compressing better than a real one would.
  const phase = () => (random(400) === 0 ? 375 : 585 + 40 * random(3));
  capture.frame([0xc0, ...Array.from({ length: 14 }, () => random(256))], phase);
}
const file = check("million.vcd", capture.vcd(), 1);

const browser = await launch();
const [firstDraws, frames] = [[], []];
for (let round = 0; round < ROUNDS; round++) {
  const { page, troubles } = await open(browser, file);
  firstDraws.push(await timeFirstDraw(page));
  frames.push(...(await page.evaluate(timeZooming, ZOOM_STEPS)));
  await page.keyboard.press("0");
  await page.screenshot({ path: join(process.env.SCRATCH, "million.png") });
  await page.close();
  if (troubles.length > 0) throw new Error(troubles.join("\n"));
}
const version = browser.version();
await browser.close();

const summary = (times) => {
  times.sort((a, b) => a - b);
  const at = (fraction) => times[Math.floor(fraction * (times.length - 1))].toFixed(1);
  return `median ${at(0.5)} ms, 95th percentile ${at(0.95)} ms, worst ${at(1)} ms, of ${times.length}`;
};
console.log(`Chromium ${version}, ${capture.edges} edges
file        ${statSync(file).size} bytes
first draw  ${summary(firstDraws)}
zoom frame  ${summary(frames)}`);

/** Runs in the page. Times each redraw from the whole capture down to single bits, and back. */
async function timeZooming(steps) {
  const canvas = document.querySelector(".waveform");
  const inNextFrame = (work) => new Promise((done) => requestAnimationFrame(() => done(work())));
  dispatchEvent(new KeyboardEvent("keydown", { key: "0" }));
  await inNextFrame(() => {});
  const times = [];
  for (let step = 0; step < 2 * steps; step++) {
    // A frame's callbacks run in the order that they were asked for, so these two enclose the redraw.
    const started = inNextFrame(() => performance.now());
    canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: step < steps ? -60 : 60, clientX: innerWidth / 2, cancelable: true }));
    const ended = inNextFrame(() => {
      // Reading a pixel makes the browser finish painting.
      canvas.getContext("2d").getImageData(0, 0, 1, 1);
      return performance.now();
    });
    times.push((await ended) - (await started));
  }
  return times;
}
