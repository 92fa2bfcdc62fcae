// What the tests do with a page, and read from it, as a user would.
import assert from "node:assert/strict";
import { join } from "node:path";
import process from "node:process";
import { after, test } from "node:test";
import { drawn, launch, open } from "./chromium.js";

/** Heights on the waveform, in pixels. */
export const LANES = { signs: 65, clk: 133, dioLow: 185, changes: 244, frames: 257 };
const GUTTER = 46;

const { FAILING_RUN, SCRATCH } = process.env;
export const failingRun = join(FAILING_RUN, "report.html");
export const browser = await launch();
after(() => browser.close());

export async function visit(file, options, use) {
  const { page, troubles } = await open(browser, file, options);
  page.setDefaultTimeout(20_000);
  await use(page);
  await page.close();
  assert.deepEqual(troubles, []);
}

const SCREENS = [{ width: 1280, height: 900 }, { width: 390, height: 844 }];

/** A test on a desktop's light screen and on a phone's dark one, or with those `schemes`. `body` gets the options for `visit`. */
export function testOnBothScreens(name, body, schemes = ["light", "dark"]) {
  SCREENS.forEach((viewport, place) => {
    const colorScheme = schemes[place];
    test(`${name}, at ${viewport.width} px, ${colorScheme}`, () => body({ viewport, colorScheme }));
  });
}

export async function screenshot(page, name, fullPage = true) {
  const scheme = (await page.evaluate(() => matchMedia("(prefers-color-scheme: dark)").matches)) ? "-dark" : "";
  await page.screenshot({ path: join(SCRATCH, `${name}-${page.viewportSize().width}${scheme}.png`), fullPage });
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });

export async function textOf(page, selector) {
  await drawn(page);
  return page.locator(`.current ${selector}`).innerText();
}

/** A time as the page spells it, such as `1.5 ms` or `2:03.45`, in nanoseconds. */
export function timeOf(text) {
  const [number, unit = "s"] = text.split(" ");
  return number.split(":").reduce((sum, part) => 60 * sum + Number(part), 0) * { ns: 1, us: 1e3, ms: 1e6, s: 1e9 }[unit];
}

/** The start and the width of the view, in nanoseconds. */
export async function viewOf(page) {
  const [span, from] = (await textOf(page, ".range")).split(" from ").map(timeOf);
  return { from, span };
}

/** A row of the timeline on one line, without its aside. */
const inWords = (row) => [...row.children].slice(0, 3).map((cell) => cell.textContent).join(" ");
export const chosenRow = (page) => page.locator(".current .rows [aria-selected=true]");
export const rowWith = (page, text) => page.locator(".current .rows [role=option]", { hasText: text });

/** What the timeline says of the chosen moment. */
export async function momentOf(page) {
  await drawn(page);
  return {
    at: timeOf((await textOf(page, ".clock")).split(" ").at(-1)),
    row: await chosenRow(page).evaluate(inWords),
    panel: await page.locator(".current .then .picture").getAttribute("aria-label"),
    levels: (await page.locator(".current .levels li").allInnerTexts()).join(", "),
  };
}

/** Waits until the address has caught up with a choice. */
export function addressHas(page, part) {
  return page.waitForFunction((part) => location.hash.includes(part), part);
}

/** The time at the start of each stretch that is painted in a colour of the page, along a lane. */
export async function paintedMarks(page, lane = LANES.clk, name = "fail") {
  const { from, span } = await viewOf(page);
  const fractions = await page.locator(".current .waveform").evaluate((canvas, [gutter, lane, name]) => {
    const colour = getComputedStyle(canvas).getPropertyValue(`--${name}`);
    const copy = new OffscreenCanvas(canvas.width, 1).getContext("2d");
    copy.drawImage(canvas, 0, -lane);
    const { data } = copy.getImageData(0, 0, canvas.width, 1);
    const marked = (x) => `#${[...data.slice(4 * x, 4 * x + 3)].map((part) => part.toString(16).padStart(2, "0")).join("")}` === colour;
    return [...Array(canvas.width).keys()].filter((x) => marked(x) && !marked(x - 1)).map((x) => (x - gutter) / (canvas.width - gutter));
  }, [GUTTER, lane, name]);
  return fractions.map((fraction) => from + fraction * span);
}

export function near(actual, expected, tolerance) {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
}

/** Clicks on the waveform, some pixels after a time. */
export async function clickAt(page, time, lane, pixels = 0) {
  const [{ from, span }, canvas] = [await viewOf(page), page.locator(".current .waveform")];
  const { width } = await canvas.boundingBox();
  await canvas.click({ position: { x: GUTTER + ((time - from) / span) * (width - GUTTER) + pixels, y: lane } });
}

/** Follows an address within the open report. */
export function follow(page, hash) {
  return page.evaluate((hash) => new Promise((done, fail) => {
    if (location.hash === hash) fail(new Error(`the page is at ${hash} already, so no event would come`));
    addEventListener("hashchange", () => setTimeout(done), { once: true });
    location.hash = hash;
  }), hash);
}

/** For each element, whether all of it can be seen without scrolling sideways, or with `atAll`, at all. */
export function inSight(locator, atAll = false) {
  return locator.evaluateAll((elements, atAll) => elements.map((element) => {
    const { left, right, top, bottom, width } = element.getBoundingClientRect();
    const frame = element.closest(".scroll, pre, .rows")?.getBoundingClientRect() ?? { top: 0, right: innerWidth, bottom: innerHeight };
    const across = width > 0 && left >= 0 && right <= Math.min(innerWidth, frame.right) + 1;
    return across && (!atAll || (top >= Math.max(0, frame.top) - 1 && bottom <= Math.min(innerHeight, frame.bottom) + 1));
  }), atAll);
}
