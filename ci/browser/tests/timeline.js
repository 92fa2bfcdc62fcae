// The timeline of a capture that is checked with a panel file.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { Capture, check } from "../captures.js";
import { drawn } from "../chromium.js";
import { inSight, momentOf, rowWith, screenshot, testOnBothScreens, textOf, visit } from "../reader.js";

const MARKUP = "<img src=x onerror=alert(1)>";
const OVEN = `version = 1
chip = "hk1628"
digits = ["G4", "G3", "G2", "G1"]
segments = ["S1", "S2", "S3", "S4", "S5", "S6", "S7", "S8"]
colons = { 2 = ["G5/S1", "G5/S2"] }
icons = { heat = "G5/S3", "${MARKUP}" = "G5/S4" }
keys = { start = "K1/KS1" }
`;

/** The digits are wired from the right, so only a panel that is drawn by the file reads well. */
function show(capture, [a, b, c, d, icons], control = 0x8e) {
  const grids = [d, c, b, a, icons];
  return capture.frame([0x40]).frame([0xc0, ...grids.flatMap((byte) => [byte, 0])]).frame([control]).idle(20e6);
}

function report(name, capture) {
  writeFileSync(join(process.env.SCRATCH, "wired.toml"), OVEN);
  return check(name, capture.vcd(), 0, ["--exact", "--panel=wired.toml", "--allow=wait"]);
}

function countdown() {
  const capture = show(new Capture().frame([0x03]), [0, 0x4f, 0x3f, 0x3f, 0x03]).frame([0x42, 0]).frame([0x42, 1]).idle(20e6);
  show(capture, [0, 0x5b, 0x6d, 0xef, 0x07]);
  return report("countdown.vcd", show(capture, [0, 0x5b, 0x6d, 0xef, 0x07], 0x86));
}

/** For each digit or colon, the strokes that glow red, named by where they are drawn. */
function glowing(picture) {
  return picture.locator("svg").evaluateAll((glyphs) => glyphs.map((glyph) => {
    const isRed = (path) => getComputedStyle(path).stroke.match(/[\d.]+/g).slice(0, 3).every((part, place, parts) => !place || parts[0] > 2 * part);
    const name = (path) => {
      const { x, y, width, height } = path.getBBox();
      if (width < 1 && height < 1) return ".";
      return width > height ? "agd"[Math.floor(y / 14)] : "febc"[2 * (x > 12) + (y > 21)];
    };
    return [...glyph.children].filter(isRed).map(name).sort().join("");
  }));
}

const DRAWINGS = [
  ["", "abcdg", "..", "abcdef", "abcdef"],
  ["", "abdeg", "..", "acdfg", ".abcdfg"],
  ["", "", "", "", ""],
];

testOnBothScreens("the timeline and the transactions draw the panel as its file has it", (screen) =>
  visit(countdown(), screen, async (page) => {
    await drawn(page);
    const [then, after] = [page.locator(".then .picture"), page.locator(".panel .picture")];
    assert.equal(await page.locator(".rows [role=option]").count(), 4);
    assert.match(await page.locator(".rows [role=option]").nth(1).textContent(), /pressstartK1\/KS1/);
    for (const [place, transaction] of [3, 8, 11].entries()) {
      await page.getByRole("link", { name: `Transaction ${transaction}`, exact: true }).click();
      assert.deepEqual([await glowing(then), await glowing(after)], [DRAWINGS[place], DRAWINGS[place]]);
    }
    await rowWith(page, "[heat] on").click();
    assert.equal((await momentOf(page)).panel, '" 2:59." [heat] on, brightness 6');
    assert.match(await textOf(page, ".selection"), /^Transaction 7, write/);
    for (const picture of [then, after]) {
      assert.deepEqual(await picture.locator(".icons span").allInnerTexts(), ["heat", MARKUP]);
      assert.deepEqual(await picture.locator(".icons .lit").allInnerTexts(), ["heat"]);
      assert.deepEqual(await inSight(picture), [true]);
    }
    assert.doesNotMatch(await textOf(page, ".panel"), /assume/);
    await screenshot(page, "timeline");
  }));

test("a violation is a moment of the timeline too", () => {
  const capture = show(new Capture().frame([0x03]), [0, 0x4f, 0x3f, 0x3f, 0x03]).frame([0x50]).idle(20e6);
  return visit(report("warned.vcd", show(capture, [0, 0x5b, 0x6d, 0x6f, 0x03])), {}, async (page) => {
    await rowWith(page, "2:59").click();
    await page.getByRole("link", { name: /^Once, at/ }).click();
    await page.locator(".waveform:focus").waitFor();
    assert.match(await textOf(page, ".selection"), /reserved-bits/);
    assert.match((await momentOf(page)).row, /" 3:00"/);
  });
});
