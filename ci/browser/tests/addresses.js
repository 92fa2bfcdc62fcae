// Addresses that people type, or that name what the report does not hold.
import assert from "node:assert/strict";
import { test } from "node:test";
import { check, mixedRun, ovenRun, startUp } from "../captures.js";
import { drawn } from "../chromium.js";
import { addressHas, chosenRow, follow, inSight, momentOf, screenshot, testOnBothScreens, textOf, viewOf, visit } from "../reader.js";

const notices = async (page) => (await page.getByRole("alert").allInnerTexts()).join("");

testOnBothScreens("a case opens by the terminal's name for it, and an unknown one is said to be so", (screen) =>
  visit(mixedRun(), { ...screen, hash: "#hk1628::start_up?transaction=1" }, async (page) => {
    assert.match(await textOf(page, "h2"), /ok hk1628::start_up/);
    assert.match(await textOf(page, ".selection"), /^Transaction 1,/);
    assert.equal(await notices(page), "");
    await follow(page, "#hk1628/<b>refrsh");
    assert.equal(await notices(page), "This report has no results for a case called hk1628/<b>refrsh.");
    assert.deepEqual(await inSight(page.getByRole("alert"), true), [true]);
    await screenshot(page, "unknown", false);
    await page.getByRole("link", { name: "ok: hk1628::start_up" }).click();
    await drawn(page);
    assert.equal(await notices(page), "");
  }));

testOnBothScreens("a place that the capture does not have is said to be so", (screen) =>
  visit(check("four.vcd", startUp().vcd(), 0), screen, async (page) => {
    await drawn(page);
    for (const [hash, notice] of [
      ["#capture?transaction=4", "There is no transaction 4; they run from 0 to 3."],
      ["#capture?transaction=-1", "There is no transaction -1; they run from 0 to 3."],
      ["#capture?transaction=last", "There is no transaction last."],
      ["#capture?violation=1", "There is no violation 1; this case marks 0."],
      ["#capture?from=20000000&to=30000000", "There is no traffic from 20 ms to 30 ms."],
      ["#other?transaction=1", "This report has no results for a case called other."],
      ["#capture?transaction=3", ""],
    ]) {
      await follow(page, hash);
      assert.equal(await notices(page), notice);
    }
  }));

let shortened;

testOnBothScreens("a transaction that was left out is said to be so", (screen) => {
  if (!shortened) {
    const capture = startUp();
    for (let pulses = 0; pulses < 103_000; pulses++) capture.frame([]);
    shortened = check("shortened.vcd", capture.vcd(), 0);
  }
  return visit(shortened, { ...screen, hash: "#capture?transaction=101500" }, async (page) => {
    await drawn(page);
    assert.match(await notices(page), /^Transaction 101500 was judged, but is left out of this report\. .* is 99999\.$/);
    await page.keyboard.press("k");
    assert.equal(await notices(page), "");
    await page.getByLabel("Go to transaction").fill("101000");
    await page.keyboard.press("Enter");
    assert.match(await notices(page), /^Transaction 101000 was judged, but is left out/);
    assert.deepEqual(await inSight(page.getByRole("alert"), true), [true]);
    await screenshot(page, "left-out", false);
  });
});

const RESUMES = "#hk1628::oven::resumes";

testOnBothScreens("a shared link opens with its target selected and in view", async (screen) => {
  await visit(ovenRun(), { ...screen, hash: `${RESUMES}?log=3` }, async (page) => {
    const [moment, view] = [await momentOf(page), await viewOf(page)];
    assert.match(moment.row, /log door open, paused/);
    assert.deepEqual(await inSight(chosenRow(page), true), [true]);
    await addressHas(page, "log=3&from=");
    await visit(ovenRun(), { ...screen, hash: new URL(page.url()).hash }, async (other) => {
      assert.deepEqual([await momentOf(other), await viewOf(other)], [moment, view]);
      assert.deepEqual(await inSight(chosenRow(other), true), [true]);
    });
    await follow(page, `${RESUMES}?step=2`);
    assert.match((await momentOf(page)).row, /step 2 { press = "up"/);
    assert.deepEqual(await inSight(chosenRow(page), true), [true]);
  });
  await visit(ovenRun(), { ...screen, hash: `${RESUMES}?transaction=300` }, async (page) => {
    assert.match(await textOf(page, ".selection"), /^Transaction 300,/);
    assert.deepEqual(await inSight(page.locator(".current :is(.waveform, .selection)"), true), [true, true]);
  });
});

test("a moment that the test does not have is said to be so", () =>
  visit(ovenRun(), { hash: `${RESUMES}?at=2e9` }, async (page) => {
    const { at, panel } = await momentOf(page);
    assert.deepEqual([at, panel], [2e9, '" 2:59" [heat] on, brightness 7']);
    for (const [state, notice] of [
      ["step=11", /^There is no step 11 in this case\.$/],
      ["picture=last", /^There is no picture last /],
      ["log=1.5", /^There is no log 1\.5 /],
      ["output1=3", /^There is no heater change 3 /],
      ["at=9e10", /^There is no moment at 9e10 ns; this case ends at 0:07\.\d{4}\.$/],
    ]) {
      await follow(page, `${RESUMES}?${state}`);
      assert.match(await notices(page), notice);
      assert.deepEqual(await inSight(page.getByRole("alert"), true), [true]);
    }
  }));
