// The grid of a run, and the way from it to a case.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { UNSNAPPED_CHIPS, mixedRun } from "../captures.js";
import { drawn } from "../chromium.js";
import { button, failingRun, follow, inSight, near, paintedMarks, screenshot, testOnBothScreens, textOf, viewOf, visit } from "../reader.js";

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

test("failures can be read with scripts off", () =>
  visit(failingRun, { javaScriptEnabled: false }, async (page) => {
    const text = await page.locator("[id='hk1628/refresh']").innerText();
    for (const words of [/pw-clk: a CLK pulse/, /Fix: lengthen/, /Margins/, /modelled panel/]) assert.match(text, words);
    assert.ok(await page.getByText("Scripts are off").isVisible());
  }));

testOnBothScreens("every failure is in sight, and every reason names its chip", (screen) =>
  visit(mixedRun(), screen, async (page) => {
    await screenshot(page, "mixed");
    assert.deepEqual(await inSight(page.getByRole("link", { name: /^failed:/ })), Array(7).fill(true));
    const reasons = page.locator(".why p");
    assert.deepEqual(await inSight(reasons), Array(7).fill(true));
    assert.deepEqual(await reasons.allInnerTexts(), [
      "hk1628: the transactions differ from captures/hk1628/segment_walk.snap",
      ...UNSNAPPED_CHIPS.map((chip) => `${chip}: captures/${chip}/start_up.snap is missing`),
    ]);
  }));

test("the grid has columns only while they fit, and hides no failure without scripts", async () => {
  await visit(mixedRun(), {}, async (page) => {
    for (const [width, state] of [[1280, "visible"], [800, "hidden"], [1280, "visible"]]) {
      await page.setViewportSize({ width, height: 900 });
      await page.locator(".grid thead").waitFor({ state });
      assert.ok((await inSight(page.locator(".grid a, .why p"))).every(Boolean));
    }
  });
  await visit(mixedRun(), { viewport: { width: 390, height: 844 }, javaScriptEnabled: false }, async (page) => {
    for (const link of await page.getByRole("link", { name: /^failed:/ }).all()) {
      const { x, width } = await link.boundingBox();
      assert.ok(x + width <= 390);
    }
  });
});

testOnBothScreens("a tab's title has the status of what it shows", (screen) =>
  visit(mixedRun(), screen, async (page) => {
    assert.match(await page.title(), /^failed: hil on /);
    await page.getByRole("link", { name: "ok: hk1628::start_up" }).click();
    await drawn(page);
    assert.match(await page.title(), /^ok: hk1628::start_up on the emulated rig/);
    assert.doesNotMatch(await page.title(), /failed/);
    await follow(page, "#hm1623/start_up");
    assert.match(await page.title(), /^failed: hm1623::start_up/);
    await follow(page, "#overview");
    assert.match(await page.title(), /^failed: hil on /);
  }));

testOnBothScreens("Next case follows the order of the list", (screen) =>
  visit(mixedRun(), screen, async (page) => {
    const links = page.locator(".grid a");
    const listed = await links.evaluateAll((all) => all.map((link) => link.ariaLabel.split(" ").at(-1)));
    assert.equal(listed.length, 9);
    await links.first().click();
    const next = page.locator(".current .next");
    for (const name of listed) {
      await page.locator(".current h2", { hasText: name }).waitFor();
      if (name !== listed.at(-1)) await next.click();
    }
    assert.equal(await next.getAttribute("href"), null);
  }));
