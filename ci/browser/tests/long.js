// A test of six minutes, with a picture each second and a hundred log lines.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ovenRun } from "../captures.js";
import { drawn } from "../chromium.js";
import { chosenRow, follow, inSight, momentOf, screenshot, testOnBothScreens, textOf, visit } from "../reader.js";
import { walkPictures } from "../walk.js";

const LONG = "#hk1628::oven::is_long";

testOnBothScreens("a long test has its failed step and its middle", (screen) =>
  visit(ovenRun(), { ...screen, hash: LONG }, async (page) => {
    assert.match((await momentOf(page)).row, /^6:04\.\d{4} failed .*expected "End"/);
    assert.match(await textOf(page, ".selection"), /Transaction \d{5}, read/);
    await screenshot(page, "long-test", false);
    await follow(page, `${LONG}?picture=191`);
    assert.match((await momentOf(page)).row, /^3:01\.\d{4} picture " 6:00"/);
    assert.match(await textOf(page, ".selection"), /^Transaction \d+, write/);
    assert.deepEqual(await inSight(chosenRow(page), true), [true]);
    assert.ok((await page.locator(".current .rows [role=option]").count()) < 20);
  }));

test("every picture of a long test is reached", () =>
  visit(ovenRun(), { hash: LONG }, async (page) => {
    await drawn(page);
    assert.equal(await walkPictures(page, 9 * 60), 362);
  }));

test("what a long test's report leaves out is said to be so", () =>
  visit(ovenRun(), { hash: `${LONG}?at=100.3e9` }, async (page) => {
    assert.match(await textOf(page, ".selection"), /^The report has no edges at 1:40\.3000\. Those from 1:39\.\d+ to 1:40\.\d+ were judged/);
    assert.match(await textOf(page, ".told"), /no edges at this moment/);
    assert.match((await momentOf(page)).panel, /7:22/);
    assert.ok(await page.locator(".current .panel .picture").isHidden());
    assert.match(await textOf(page, ".capture"), /keeps only the edges from \d:\d\d\.\d+ to 6:04\.\d+.*--capture all/);
    await screenshot(page, "no-edges");

    for (const [line, row] of [[2000, /log poll 1998,/], [2001, /log 1\d{4} more up to 3:0\d\.\d+ are left out/], [30_000, /log poll 29998,/]]) {
      await follow(page, `${LONG}?log=${line}`);
      assert.match((await momentOf(page)).row, row);
    }
  }));

test("the list scrolls to its rows, and a click takes the one under the pointer", () =>
  visit(ovenRun(), { hash: LONG }, async (page) => {
    await drawn(page);
    const rows = page.locator(".current .rows");
    await rows.evaluate((list) => list.scrollTo(0, list.scrollHeight / 2));
    await drawn(page);
    const row = rows.getByRole("option").nth(5);
    const text = await row.locator("code").textContent();
    await row.click();
    assert.match((await momentOf(page)).row, /^4:\d\d\./);
    assert.ok((await textOf(page, ".told")).includes(text));
  }));
