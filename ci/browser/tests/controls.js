// The keys, the buttons and the pointer.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Capture, check, onePulseShort, startUp } from "../captures.js";
import { drawn } from "../chromium.js";
import { LANES, button, clickAt, failingRun, follow, near, paintedMarks, screenshot, testOnBothScreens, textOf, viewOf, visit } from "../reader.js";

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
    assert.match(await textOf(page, ".selection"), /Violation 2 of 3, extra-bytes: .* Transaction 5, byte 1, at 5:00:00\.0001\d\d\.$/);
    await screenshot(page, "protocol");
  });
});

/** Thirty short transactions, a millisecond apart. Every tenth, from 5, has a short pulse and a warning. */
function sparse() {
  const [capture, starts] = [new Capture(), []];
  for (let index = 0; index < 30; index++) {
    starts.push(capture.idle(1e6).now + 2500);
    if (index % 10 === 5) capture.frame([0x50], onePulseShort);
    else capture.frame([0x40]);
  }
  return { file: check("sparse.vcd", capture.vcd(), 1), starts };
}

async function selectionAfter(page, key) {
  await page.keyboard.press(key);
  return textOf(page, ".selection");
}

testOnBothScreens("the keys work after choosing a rule, and after Go to", (screen) =>
  visit(sparse().file, screen, async (page) => {
    const [rule, goTo] = [page.getByLabel("Rule to step through"), page.getByLabel("Go to transaction")];
    await rule.focus();
    await rule.selectOption("reserved-bits");
    assert.match(await selectionAfter(page, "n"), /reserved-bits.* Transaction 15,/);
    assert.match(await selectionAfter(page, "p"), /reserved-bits.* Transaction 5,/);
    assert.match(await selectionAfter(page, "j"), /^Transaction 6,/);
    assert.equal(await rule.inputValue(), "reserved-bits");

    await goTo.pressSequentially("20");
    assert.match(await selectionAfter(page, "Enter"), /^Transaction 20,/);
    assert.match(await selectionAfter(page, "j"), /^Transaction 21,/);
    const { span } = await viewOf(page);
    await page.keyboard.press("-");
    near((await viewOf(page)).span, 2 * span, span / 50);
    await goTo.focus();
    assert.match(await selectionAfter(page, "Enter"), /^Transaction 20,/);
    await goTo.focus();
    assert.match(await selectionAfter(page, "ArrowUp"), /^Transaction 21,/);
    assert.match(await selectionAfter(page, "n"), /Transaction 25,/);
  }));

testOnBothScreens("zooming holds the selected transaction, and steps start from what is in view", (screen) => {
  const { file, starts } = sparse();
  return visit(file, { ...screen, hash: "#capture?transaction=3" }, async (page) => {
    await drawn(page);
    for (const key of "0+++++++++") await page.keyboard.press(key);
    const { from, span } = await viewOf(page);
    assert.ok(span < 100e3 && from < starts[3] + 6000 && starts[3] + 6000 < from + span);

    // Transactions 13 to 17 are in view, and what is selected is not.
    const steps = [["j", /^Transaction 13,/], ["k", /^Transaction 17,/], ["n", /reserved-bits.* Transaction 15,/], ["p", /pw-clk.* Transaction 15,/]];
    for (const [key, expected] of steps) {
      for (const selected of ["transaction=3", "violation=6"]) {
        await follow(page, `#capture?${selected}&from=${starts[13] - 5e5}&to=${starts[17] + 5e5}`);
        assert.match(await selectionAfter(page, key), expected);
      }
    }
  });
});

testOnBothScreens("a click takes the thin frame beside it, and the failure that covers a warning", (screen) => {
  const { file, starts } = sparse();
  return visit(file, { ...screen, hash: `#capture?from=${starts[12]}&to=${starts[18]}` }, async (page) => {
    for (const [index, pixels] of [[13, -3], [14, 6]]) {
      await clickAt(page, starts[index], LANES.frames, pixels);
      assert.match(await textOf(page, ".selection"), new RegExp(`^Transaction ${index},`));
    }
    await clickAt(page, starts[16] + 5e5, LANES.frames);
    assert.match(await textOf(page, ".selection"), /^Transaction 14,/);
    // The warning is at the frame's start, so it is the nearer.
    await clickAt(page, starts[15], LANES.signs, -2);
    assert.match(await textOf(page, ".selection"), /failed Violation 4 of 6, pw-clk/);
    await screenshot(page, "thin");
    await follow(page, "#capture?transaction=15");
    await clickAt(page, starts[15], LANES.signs);
    assert.match(await textOf(page, ".selection"), /warning Violation 3 of 6, reserved-bits/);
  });
});
