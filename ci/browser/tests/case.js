// What a case shows: the waveform, the transactions, the panel and the margins.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Capture, check, onePulseShort, startUp } from "../captures.js";
import { drawn } from "../chromium.js";
import { LANES, button, inSight, near, paintedMarks, screenshot, testOnBothScreens, textOf, viewOf, visit } from "../reader.js";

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

test("the panel follows the transactions, and shows what is unknown or off", () =>
  visit(check("panel.vcd", startUp().frame([0x82]).gap().frame([0x40]).vcd(), 0), {}, async (page) => {
    const after = async (transaction) => {
      await page.getByRole("link", { name: `Transaction ${transaction}` }).click();
      const count = (name) => page.getByRole("table", { name: "Modelled panel" }).getByRole("cell", { name }).count();
      return [await count(/^lit$/), await count(/^set/), await count(/^unknown$/), await textOf(page, ".state")];
    };
    const mode = "7 grids x 10 segments.";
    const unswitched = "The traffic so far does not show whether the display is on.";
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

testOnBothScreens("the time allowed for DIO's rise is drawn from its edge", async (screen) => {
  // DIO changes 125 ns into a low phase of 625 ns. It starts high, and rises again for bit 7.
  const edge = 2500 + 7 * 1375 + 750 + 125;
  for (const [rise, setup] of [[450, 50], [4000, -3500]]) {
    const file = check(`rise${rise}.vcd`, new Capture().frame([0x80]).vcd(), 1, ["--exact", `--dio-rise=${rise}ns`]);
    await visit(file, screen, async (page) => {
      assert.match(await textOf(page, ".selection"), new RegExp(`is ${setup} ns.* It counts from ${rise} ns after DIO's edge`));
      const [[ramp], { from, span }] = [await paintedMarks(page, LANES.dioLow, "warning"), await viewOf(page)];
      near(ramp, edge, span / 50);
      assert.ok(from + span > edge + rise);
      await screenshot(page, `rise${rise}`);
    });
  }
});

test("a falling DIO gets no allowance", () => {
  const capture = new Capture().frame([0x80], (bit) => (bit === 0 ? 175 : 625));
  return visit(check("fall.vcd", capture.vcd(), 1, ["--exact", "--dio-rise=100ns", "--allow=pw-clk"]), {}, async (page) => {
    assert.match(await textOf(page, ".selection"), /setup: .* is 50 ns, and must be at least 100 ns\. Transaction 0/);
    assert.deepEqual(await paintedMarks(page, LANES.dioLow, "warning"), []);
  });
});

testOnBothScreens("times have one spelling, only driven LEDs are named, and violations are in sight", (screen) => {
  const capture = startUp().frame([0xc0, 0x01, 0x10]).frame([0x8a, 0x00], onePulseShort);
  return visit(check("words.vcd", capture.vcd(), 1, ["--sample-rate=40MHz"]), screen, async (page) => {
    await drawn(page);
    const text = await page.locator("body").innerText();
    assert.match(await textOf(page, ".findings"), /\d us/);
    assert.match(await textOf(page, ".transactions"), /\d us/);
    assert.doesNotMatch(text, /[µμ±]/);
    assert.match(text, /lights GRID1 SEG1, and sets bits that this mode does not show/);
    assert.doesNotMatch(text, /SEG[\d,-]*13/);
    assert.deepEqual(await inSight(page.locator(".transactions .status")), [true, true]);
    await screenshot(page, "words");
  });
});

testOnBothScreens("an undecided capture names one rate that decides", (screen) => {
  const capture = startUp().frame([0x8a], () => 500);
  return visit(check("rates.vcd", capture.vcd(), 3, ["--sample-rate=2MHz"]), screen, async (page) => {
    await drawn(page);
    const rates = [...(await page.locator("main").innerText()).matchAll(/sample at (\d+) MHz/g)].map(([, rate]) => rate);
    assert.ok(rates.length > 1);
    assert.equal(new Set(rates).size, 1, String(rates));
  });
});

testOnBothScreens("a late time is in minutes and seconds, to the microsecond on the wire", (screen) => {
  const capture = startUp();
  capture.now = 1_017_030_000;
  capture.frame([0x8a], onePulseShort);
  capture.now = 754e9;
  return visit(check("times.vcd", capture.frame([0x40]).vcd(), 1), screen, async (page) => {
    assert.match(await textOf(page, ".findings"), /Once, at 0:01\.017038\n/);
    assert.match(await textOf(page, ".selection"), /at 0:01\.017038\.$/);
    assert.match(await textOf(page, ".transactions"), /0:01\.01703[23]\s.*\s12:34\.00000[23]\s/s);
    await button(page, "Fit").click();
    assert.match(await textOf(page, ".range"), /^13:04 from /);
  });
});
