// The timeline of a script's test, whose moments every part of the page shares.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { hil, ovenRun, setUpOven } from "../captures.js";
import { drawn } from "../chromium.js";
import { LANES, addressHas, button, chosenRow, clickAt, inSight, momentOf, near, rowWith, screenshot, testOnBothScreens, textOf, viewOf, visit } from "../reader.js";

const RESUMES = { hash: "#hk1628::oven::resumes" };

async function rowAfter(page, key) {
  await page.keyboard.press(key);
  return (await momentOf(page)).row.replace(/^\S+ /, "");
}

async function assertWaveformShows(page, at) {
  const { from, span } = await viewOf(page);
  assert.ok(span < 50e6 && from < at + 1e5 && at - 1e5 < from + span, `${at} is not in ${span} from ${from}`);
}

const opensAtItsFailedStep = (screen) =>
  visit(ovenRun(), { ...screen, ...RESUMES }, async (page) => {
    const { at, row, panel, levels } = await momentOf(page);
    assert.match(row, /^0:07\.\d{4} failed oven\.toml:27: expected heater true within 2s, but heater is false$/);
    assert.deepEqual([panel, levels], ['" 2:55" [heat] on, brightness 7', "heater false, buzzer false"]);
    assert.match(await textOf(page, ".told"), /step 10, line 27, failed; 0:05\.\d+ to 0:07\.\d+\s+{ expect = { signals = { heater = true } } }/);
    const parts = chosenRow(page).or(rowWith(page, "line 27, failed")).or(page.locator(".current :is(.lanes, .then .picture)"));
    assert.deepEqual(await inSight(parts, true), [true, true, true, true]);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), screen.viewport.width);
    await assertWaveformShows(page, at);
    await screenshot(page, "failed-step", false);
  });

testOnBothScreens("a failed test opens at its failed step", opensAtItsFailedStep);
testOnBothScreens("a failed test opens at its failed step", opensAtItsFailedStep, ["dark", "light"]);

testOnBothScreens("a moment that is chosen anywhere shows everywhere", (screen) =>
  visit(ovenRun(), { ...screen, ...RESUMES }, async (page) => {
    await drawn(page);
    await page.getByPlaceholder("Find in rows").fill("DOOR OPEN");
    await rowWith(page, "paused").click();
    await page.getByPlaceholder("Find in rows").clear();
    const paused = await momentOf(page);
    assert.deepEqual([paused.panel, paused.levels], ['" 2:57" [heat] on, brightness 7', "heater false, buzzer false"]);
    assert.match(await textOf(page, ".told"), /^log line 3\s+door open, paused\s+step 6, line 23/);
    await assertWaveformShows(page, paused.at);
    await addressHas(page, "?log=3&");

    // A quarter of the way along the pictures' lane, which is the third.
    const lanes = page.locator(".current .lanes");
    const { width } = await lanes.boundingBox();
    await lanes.click({ position: { x: 75 + (width - 75) / 4, y: 76 } });
    const picture = await momentOf(page);
    assert.match(picture.row, /picture " 2:59"/);
    assert.equal(picture.levels, "heater true, buzzer false");
    assert.match(await textOf(page, "[aria-current=true]"), /lights GRID2/);
    assert.equal(await page.locator(".current .panel .picture").getAttribute("aria-label"), picture.panel);
    await addressHas(page, "?picture=6&");

    await page.locator(".current").getByLabel("Go to transaction").fill("90");
    await page.keyboard.press("Enter");
    const beep = await momentOf(page);
    assert.deepEqual([beep.panel, beep.levels], ['" 3:00" [heat] on, brightness 7', "heater true, buzzer 2kHz at 50%"]);
    await addressHas(page, "?transaction=90&");

    await button(page, "Fit").click();
    await clickAt(page, 4.5e9, LANES.clk);
    const waiting = await momentOf(page);
    near(waiting.at, 4.5e9, 0.1e9);
    assert.match(waiting.row, /picture " 2:57" on/);
  }));

test("the keyboard steps through the rows that the filters leave", () =>
  visit(ovenRun(), RESUMES, async (page) => {
    await drawn(page);
    assert.match(await rowAfter(page, "ArrowUp"), /^picture " 2:55"/);
    assert.match(await rowAfter(page, "Home"), /^step 1 /);
    for (const kind of ["Steps", "Inputs", "Pictures", "Outputs"]) await page.getByRole("checkbox", { name: kind }).uncheck();
    for (const line of ["ready", "started", "door open, paused", "resumed"]) assert.equal(await rowAfter(page, "ArrowDown"), `log ${line}`);
    assert.equal(await page.locator(".current .rows [role=option]").count(), 5);

    // These letters are typed, and go to no transaction and no failure.
    await page.getByPlaceholder("Find in rows").pressSequentially("jf-");
    assert.equal(await page.getByPlaceholder("Find in rows").inputValue(), "jf-");
    assert.match(await textOf(page, ".told"), /resumed/);
    await page.locator(".current .waveform").focus();
    assert.match(await rowAfter(page, "f"), /^failed /);

    // The keys zoom what has the keyboard.
    const [lanes, view] = [page.locator(".current .lanes"), await viewOf(page)];
    const whole = await lanes.screenshot();
    await page.keyboard.press("+");
    assert.deepEqual(await viewOf(page), view);
    assert.ok(!whole.equals(await lanes.screenshot()));
  }));

test("restarts and crashes are on the timeline, and the firmware's text stays text", () =>
  visit(ovenRun(), { hash: "#hk1628::oven::crashes" }, async (page) => {
    await drawn(page);
    assert.match(await rowAfter(page, "ArrowUp"), /^stop the firmware aborted .*Oven\.ino:\d+/);
    await page.keyboard.press("Home");
    await rowWith(page, "watchdog").click();
    await addressHas(page, "?restart=1&");
    await page.locator(".current .rows .of-log", { hasText: "img" }).click();
    assert.match(await textOf(page, ".told"), /<\/script><img src=x onerror=alert\(1\)>.+\[2J\/\*slot\*\/\s+step 3.*\s+{ log = "<img" }/);
    assert.equal(await page.locator("main :is(img, script)").count(), 0);
    await screenshot(page, "crash");
  }));

test("a test that passed opens with nothing chosen, and shows its end", () =>
  visit(ovenRun(), { hash: "#hk1628::oven::counts_down" }, async (page) => {
    assert.match(await textOf(page, ".clock"), /^At the end, 0:03\./);
    assert.match(await page.locator(".current .then .picture").getAttribute("aria-label"), /0:57/);
    assert.equal((await chosenRow(page).count()) + (await button(page, "Failure").count()), 0);
  }));

test("the explorer's fault opens at its step, and a link to a screen at that screen", async () => {
  writeFileSync(join(process.env.SCRATCH, "explored.toml"), setUpOven().replace("[inputs]", 'never = ["2:00"]\n[inputs]'));
  hil(["explore", "explored.toml", "--for=5min", "--seed=1", "--out=explored"], 1);
  const file = join(process.env.SCRATCH, "explored", "report.html");
  await visit(file, {}, async (page) => {
    const { row, panel } = await momentOf(page);
    assert.match(row, /failed .*the `never` on line \d+ is broken/);
    assert.match(panel, /2:00/);
    await screenshot(page, "explored");
  });
  await visit(file, { hash: "#screen-1" }, async (page) => {
    await drawn(page);
    assert.deepEqual(await inSight(page.locator("#screen-1"), true), [true]);
  });
});

testOnBothScreens("without scripts, the failed step is listed with what surrounds it", (screen) =>
  visit(ovenRun(), { ...screen, javaScriptEnabled: false }, async (page) => {
    const listing = (name) => page.locator(`[id='hk1628/oven::${name}'] .listing`).innerText();
    assert.match(await listing("resumes"), /press\s+start.*log\s+resumed.*step 10.*line 27, failed.*" 2:55".*failed\s+oven\.toml:27/s);
    assert.match(await listing("is_long"), /^6:02\.\d+\s+step 6.*"End".*failed.*log\s+poll \d+.*6:04\.\d+\s+failed/s);
    assert.match(await page.locator("[id='hk1628/oven::resumes'] .picture").getAttribute("aria-label"), /2:55/);
    await page.locator("[id='hk1628/oven::resumes']").screenshot({ path: join(process.env.SCRATCH, `unscripted-${screen.viewport.width}.png`) });
  }));
