// The report as a user meets it. Every test also fails on a console error or a request.
import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import process from "node:process";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { Capture, check } from "./captures.js";
import { drawn, launch, open } from "./chromium.js";

const { FAILING_RUN, SCRATCH } = process.env;
const failingRun = join(FAILING_RUN, "report.html");
const browser = await launch();
after(() => browser.close());

async function visit(file, options, use) {
  const { page, troubles } = await open(browser, file, options);
  page.setDefaultTimeout(20_000);
  await use(page);
  await page.close();
  assert.deepEqual(troubles, []);
}

const screenshot = (page, name) => page.screenshot({ path: join(SCRATCH, `${name}.png`), fullPage: true });
const button = (page, name) => page.getByRole("button", { name, exact: true });

async function textOf(page, selector) {
  await drawn(page);
  return page.locator(`.current ${selector}`).innerText();
}

/** The start and the width of the view, in nanoseconds. */
async function viewOf(page) {
  const times = [...(await textOf(page, ".range")).matchAll(/(-?[\d.]+) (\S+)/g)];
  const [span, from] = times.map(([, number, unit]) => number * { ns: 1, µs: 1e3, ms: 1e6, s: 1e9 }[unit]);
  return { from, span };
}

/** The times of the marks that are painted in the failure's colour on the CLK lane. */
async function paintedMarks(page) {
  const { from, span } = await viewOf(page);
  const fractions = await page.locator(".current .waveform").evaluate((canvas) => {
    const [gutter, clkLane] = [46, 133];
    const colour = getComputedStyle(canvas).getPropertyValue("--fail");
    const copy = new OffscreenCanvas(canvas.width, 1).getContext("2d");
    copy.drawImage(canvas, 0, -clkLane);
    const { data } = copy.getImageData(0, 0, canvas.width, 1);
    const marked = (x) => `#${[...data.slice(4 * x, 4 * x + 3)].map((part) => part.toString(16).padStart(2, "0")).join("")}` === colour;
    return [...Array(canvas.width).keys()].filter((x) => marked(x) && !marked(x - 1)).map((x) => (x - gutter) / (canvas.width - gutter));
  });
  return fractions.map((fraction) => from + fraction * span);
}

function near(actual, expected, tolerance) {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
}

/** The fourth bit's low phase is too short. */
const onePulseShort = (bit) => (bit === 3 ? 375 : 625);
const startUp = () => new Capture().frame([0x03]).frame([0x40]).frame([0xc0, 0x3f, 0, 0x06]).frame([0x8a]);

test("a failing run opens on its grid, goes to the violation, and zooms", () =>
  visit(failingRun, {}, async (page) => {
    assert.match(await page.locator("header").innerText(), /Emulated\. No board or chip/);
    const cells = await page.getByRole("table", { name: /Cases/ }).getByRole("link").allInnerTexts();
    const words = cells.map((cell) => cell.split(" ").at(-1));
    assert.deepEqual([...new Set(words)], ["failed", "undecided", "ok"].filter((word) => words.includes(word)));
    await screenshot(page, "grid");

    await page.getByRole("link", { name: "failed: hk1628::refresh", exact: true }).click();
    await drawn(page);
    await button(page, "Fit").click();
    const whole = await viewOf(page);
    await screenshot(page, "whole");
    await page.getByRole("link", { name: /times, the worst at/ }).first().click();
    await page.waitForFunction(() => document.activeElement.matches(".waveform"));
    assert.match(await textOf(page, ".selection"), /failed Violation \d+ of \d+, pw-clk: .* at least 500 ns/);
    const close = await viewOf(page);
    assert.ok(close.span < whole.span / 10);
    await screenshot(page, "violation");

    await button(page, "Zoom in").click();
    near((await viewOf(page)).span, close.span / 2, close.span / 100);
    assert.ok((await paintedMarks(page)).length > 0);
    assert.match(await textOf(page, ".margins"), /pw-clk\s+✗ failed\s+\d+ ns\s+500 ns\s+-\d+ ns/);
    const vcd = await page.getByRole("link", { name: "hk1628/refresh.vcd" }).evaluate((link) => link.href);
    assert.ok(existsSync(fileURLToPath(vcd)));
  }));

test("the keyboard alone reaches a case, steps through it, and comes back", () =>
  visit(failingRun, { colorScheme: "dark" }, async (page) => {
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel);
    for (let tabs = 0; tabs < 5 && !(await focused())?.startsWith("failed:"); tabs++) await page.keyboard.press("Tab");
    const cell = await focused();
    await page.keyboard.press("Enter");
    const violation = async () => Number((await textOf(page, ".selection")).match(/Violation (\d+)/)[1]);
    const first = await violation();
    await page.keyboard.press("n");
    assert.equal(await violation(), first + 1);
    const before = await viewOf(page);
    await page.keyboard.press("ArrowRight");
    near((await viewOf(page)).from, before.from + before.span / 5, before.span / 50);
    await page.keyboard.press("-");
    near((await viewOf(page)).span, before.span * 2, before.span / 50);
    await page.keyboard.press("j");
    assert.match(await textOf(page, ".selection"), /^Transaction \d+, /);
    await screenshot(page, "dark");

    await page.goBack();
    await page.locator("#overview").waitFor();
    assert.equal(await focused(), cell);
  }));

test("a capture's report is its case, with the mark on the edge, whatever the zoom", async () => {
  const capture = startUp();
  const edge = capture.now + 2500 + 3 * 1375 + 750 + 375;
  const file = check("short.vcd", capture.frame([0x8a], onePulseShort).vcd(), 1);
  await visit(file, {}, async (page) => {
    const markIsOnItsEdge = async () => {
      const [marks, view] = [await paintedMarks(page), await viewOf(page)];
      assert.equal(marks.length, 1);
      near(marks[0], edge, view.span / 100);
      return view;
    };
    assert.match(await textOf(page, ".selection"), /Violation 1 of 1, pw-clk: a CLK pulse is 375 ns.* Transaction 4, byte 0, bit 3/);
    const opened = await markIsOnItsEdge();
    const box = await page.locator(".waveform").boundingBox();
    const [x, y] = [box.x + box.width / 2, box.y + 10];
    await page.mouse.move(x, y);
    await page.mouse.wheel(0, -200);
    const zoomed = await markIsOnItsEdge();
    near(zoomed.span, opened.span / 2, opened.span / 50);
    await page.mouse.down();
    await page.mouse.move(x - box.width / 4, y);
    await page.mouse.up();
    const dragged = await markIsOnItsEdge();
    near(dragged.from, zoomed.from + zoomed.span / 4, zoomed.span / 20);

    // The address leads back to the same view.
    await page.waitForFunction((from) => Math.abs(new URLSearchParams(location.hash).get("from") - from) < 20, dragged.from);
    await page.reload();
    assert.deepEqual(await viewOf(page), dragged);
  });
  for (const hash of ["#%E0%A4", "#capture?violation=99&transaction=-1&from=1e999&to=x", "#capture?from=5&to=5.0000001"]) {
    await visit(file, { hash }, async (page) => assert.ok((await viewOf(page)).span >= 10));
  }
});

test("violations can be stepped through by rule, hours into a capture", () => {
  const capture = startUp();
  capture.now += 5 * 3600e9;
  capture.frame([0x8a], onePulseShort).frame([0x40, 0x12]).frame([0x8a], onePulseShort);
  return visit(check("late.vcd", capture.vcd(), 1), {}, async (page) => {
    assert.match(await textOf(page, ".selection"), /Violation 1 of 3, pw-clk/);
    assert.equal((await paintedMarks(page)).length, 1);
    await page.getByLabel("Rule to step through").selectOption("pw-clk");
    await button(page, "Next violation").click();
    assert.match(await textOf(page, ".selection"), /Violation 3 of 3, pw-clk/);
    await page.getByLabel("Rule to step through").selectOption("any rule");
    await button(page, "Previous violation").click();
    assert.match(await textOf(page, ".selection"), /Violation 2 of 3, extra-bytes: .* Transaction 5, byte 1, at 18000\.0001\d+ s/);
    await screenshot(page, "protocol");
  });
});

test("the panel follows the transactions, and shows what is unknown or off", () =>
  visit(check("panel.vcd", startUp().frame([0x82]).gap().frame([0x40]).vcd(), 0), {}, async (page) => {
    const after = async (transaction) => {
      await page.getByRole("link", { name: `Transaction ${transaction}` }).click();
      const count = (name) => page.getByRole("table", { name: "Modelled panel" }).getByRole("cell", { name }).count();
      return [await count(/^lit$/), await count(/^set/), await count(/^unknown$/), await textOf(page, ".state")];
    };
    const mode = "7 grids x 10 segments.";
    const unswitched = "No control command seen, so the switch and the brightness are unknown.";
    assert.deepEqual(await after(0), [0, 0, 70, `${unswitched} ${mode}`]);
    assert.deepEqual(await after(2), [0, 8, 52, `${unswitched} ${mode}`]);
    assert.deepEqual(await after(3), [8, 0, 52, `Display on, brightness 2 (4/16). ${mode}`]);
    await button(page, "Fit").click();
    await screenshot(page, "panel");
    assert.deepEqual(await after(4), [0, 8, 52, `Display off, brightness 2 (4/16). ${mode}`]);
    assert.deepEqual((await after(5)).slice(0, 3), [0, 0, 70]);
    assert.match(await textOf(page, ".panel h3"), /modelled, not observed/);
  }));

test("undecided does not look like a pass, and a narrow window needs no sideways scroll", () => {
  const file = check("coarse.vcd", startUp().frame([0x8a], () => 500).vcd(), 3, ["--sample-rate=8MHz"]);
  return visit(file, { viewport: { width: 360, height: 740 } }, async (page) => {
    assert.match(await page.title(), /^undecided/);
    assert.match(await textOf(page, "h2"), /^\? undecided/);
    assert.match(await textOf(page, ".findings"), /To decide: sample at/);
    assert.match(await textOf(page, ".margins"), /pw-clk\s+\? undecided/);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
    await screenshot(page, "narrow");
  });
});

test("names and snapshots from users' files stay text", () => {
  const name = `<!--"'><img src=x onerror=alert(1)>&amp;.vcd`;
  const channel = "</script><script>alert(2)</script>";
  const line = "</pre></template><svg onload=alert(3)>/*slot*/<!--<script>";
  writeFileSync(join(SCRATCH, "hostile.snap"), `---\nsource: hil\n---\n${line}\n`);
  const file = check(name, startUp().vcd(channel), 1, ["--exact", "--stb=0", "--snapshot=hostile.snap"]);
  return visit(file, {}, async (page) => {
    assert.equal(await page.title(), `failed: ${name}`);
    assert.equal(await textOf(page, "h2"), `✗ failed ${name}`);
    assert.equal((await textOf(page, "del")).trim(), `-${line}`);
    assert.ok((await page.locator("main").innerText()).includes(channel));
    assert.equal(await page.locator("main :is(img, script, [onload])").count(), 0);
    await screenshot(page, "diff");
  });
});

test("a violation past the limit of a long capture is still drawn", () => {
  const capture = startUp();
  const pulseStrobe = (times) => Array.from({ length: times }, () => capture.frame([]));
  pulseStrobe(103_000);
  const edge = capture.now + 2500 + 3 * 1375 + 750 + 375;
  capture.frame([0x8a], onePulseShort);
  pulseStrobe(3000);
  return visit(check("long.vcd", capture.vcd(), 1), {}, async (page) => {
    assert.match(await textOf(page, ".selection"), /pw-clk.* Transaction 103004,/);
    near((await paintedMarks(page))[0], edge, 50);
    assert.match(await textOf(page, "[aria-current=true]"), /control\s+8A/);
    assert.match(await page.locator("main").innerText(), /Shortened: the report draws \d+ of/);
    assert.ok((await page.locator(".transactions tr").count()) < 20);
    for (let step = 0; step < 12; step++) await page.keyboard.press("-");
    await screenshot(page, "long");
    await page.getByLabel("Go to transaction").fill("50000");
    await page.keyboard.press("Enter");
    assert.match(await textOf(page, "[aria-current=true]"), /^50000\s.*not all marked/s);
  });
});

test("failures can be read with scripts off", () =>
  visit(failingRun, { javaScriptEnabled: false }, async (page) => {
    const text = await page.locator("[id='hk1628/refresh']").innerText();
    for (const words of [/pw-clk: a CLK pulse/, /Fix: lengthen/, /Margins/, /modelled panel/]) assert.match(text, words);
    assert.ok(await page.getByText("Scripts are off").isVisible());
  }));

test("the page's policy stops a request", async (context) => {
  let requests = 0;
  const server = createServer((_, response) => response.end(String(++requests))).listen(0, "127.0.0.1");
  context.after(() => server.close());
  await once(server, "listening");
  const { page, troubles } = await open(browser, failingRun);
  await assert.rejects(page.evaluate((port) => fetch(`http://127.0.0.1:${port}`, { mode: "no-cors" }), server.address().port));
  await page.close();
  assert.equal(requests, 0);
  assert.match(troubles.join("\n"), /Content Security Policy/);
});
