// A case whose snapshot has changed, or is missing.
import assert from "node:assert/strict";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { Capture, check, editSnapshot, hil, mixedRun, setUpOven, startUp } from "../captures.js";
import { LANES, button, chosenRow, follow, inSight, momentOf, paintedMarks, screenshot, testOnBothScreens, textOf, visit } from "../reader.js";

testOnBothScreens("a changed snapshot opens on the changed transaction, marked, with the advice in view", (screen) =>
  visit(mixedRun(), screen, async (page) => {
    await page.getByRole("link", { name: "failed: hk1628::segment_walk" }).click();
    assert.match(await textOf(page, ".selection"), /^≠ snapshot Transaction 40 \(differs from the snapshot\)/);
    assert.match(await textOf(page, "[aria-current=true]"), /^40\s.*≠ snapshot/s);
    assert.equal(await page.locator(".current .transactions .status").count(), 1);
    assert.equal((await paintedMarks(page, LANES.changes)).length, 1);
    assert.doesNotMatch(await textOf(page, ".diff"), /@@/);
    const [advice, link] = [page.locator(".current .hint", { hasText: "--bless" }), page.getByRole("link", { name: "Changed in transaction 40" })];
    assert.deepEqual(await inSight(advice.or(link).or(page.locator(".current .range")), true), [true, true, true]);
    await screenshot(page, "changed");

    await button(page, "Fit").click();
    assert.equal((await paintedMarks(page, LANES.changes)).length, 1);
    await follow(page, "#hm1623/start_up");
    assert.deepEqual(await inSight(advice, true), [true]);
    await screenshot(page, "missing", false);
  }));

testOnBothScreens("each change of a capture links to its transaction, counting cut ones", (screen) => {
  // STB is low at the start, so transaction 0 is cut, and is not in the snapshot.
  const capture = new Capture().frame([0x40]).frame([0x50]);
  for (let value = 2; value < 30; value++) capture.frame([0xc0, value]);
  const [vcd, flags] = [capture.vcd().replace("#0 1!", "#0 0!"), ["--exact", "--snapshot=many.snap"]];
  check("many.vcd", vcd, 0, [...flags, "--bless"]);
  editSnapshot("many.snap", (lines) => {
    lines.splice(19, 0, "control  80");
    lines.splice(9, 2);
  });
  return visit(check("many.vcd", vcd, 1, flags), screen, async (page) => {
    // The change failed the capture, and the warning did not.
    assert.match(await textOf(page, ".findings"), /warning/);
    assert.match(await textOf(page, ".selection"), /Transaction 10 \(differs from the snapshot\)/);
    assert.match(await textOf(page, "[aria-current=true]"), /C0 0A/);
    assert.deepEqual(await page.locator(".diff a").allInnerTexts(), ["Changed in transaction 10, and 1 more", "Missing before transaction 20"]);
    assert.deepEqual(await inSight(page.getByRole("heading", { name: /--bless/ }), true), [true]);
    await screenshot(page, "changes");
    await page.getByRole("link", { name: "Missing before transaction 20" }).click();
    await page.waitForFunction(() => document.activeElement.matches(".waveform"));
    assert.match(await textOf(page, ".selection"), /Transaction 20 \(the snapshot has more before it\)/);
  });
});

test("a folded snapshot's new line leads to the first transaction that has it", () => {
  const flags = ["--exact", "--snapshot=folded.snap", "--pictures"];
  check("folded.vcd", startUp().vcd(), 0, [...flags, "--bless"]);
  const capture = startUp().frame([0x40]).frame([0x44]).frame([0x44]);
  return visit(check("folded.vcd", capture.vcd(), 1, flags), {}, async (page) => {
    assert.match(await textOf(page, ".selection"), /Transaction 5 \(differs from the snapshot\)/);
    assert.deepEqual(await page.locator(".diff a:not(.line)").allInnerTexts(), ["Changed in transaction 5"]);
  });
});

let changedReport;

function changedPictures() {
  if (changedReport) return changedReport;
  const run = ["test", "oven.toml", "counts_down", "--snapshots=stored", "--out=changed"];
  setUpOven();
  hil([...run, "--bless"], 0);
  editSnapshot("stored/hk1628/oven__counts_down.snap", (lines) => {
    const place = (text) => lines.findIndex((line) => line.includes(text));
    lines[place("0:59")] = 'picture  "9:99" on, brightness 7';
    lines.splice(place("0:57") + 1, 0, 'picture  "8:88" on, brightness 7');
    lines.splice(place("buzzer false"), 1);
    lines.splice(place("control"), 1);
  });
  hil(run, 1);
  return (changedReport = join(process.env.SCRATCH, "changed", "report.html"));
}

testOnBothScreens("each line of a changed snapshot of pictures leads to its moment", (screen) =>
  visit(changedPictures(), screen, async (page) => {
    assert.match((await momentOf(page)).row, /output buzzer false/, "it opens at the earliest change");
    assert.deepEqual(await inSight(page.locator(".current .hint", { hasText: "--bless" }), true), [true]);
    await screenshot(page, "changed-pictures", false);
    const line = (text) => page.locator(".diff .line", { hasText: text });
    for (const [text, row] of [["0:58", /" 0:58"/], ["9:99", /" 0:59"/], ["8:88", /" 0:57"/], ["buzzer false", /output buzzer false/], ["start", /press start/]]) {
      await line(text).click();
      await page.locator(".rows:focus").waitFor();
      assert.match((await momentOf(page)).row, row);
      assert.deepEqual(await inSight(chosenRow(page), true), [true]);
    }
    await line("+control").click();
    await page.locator(".waveform:focus").waitFor();
    assert.match(await textOf(page, ".selection"), /differs from the snapshot\), control: display on/);
  }));

test("a line of a blink leads into the blink, and one of its stall to the stall", () => {
  const flags = ["--exact", "--snapshot=blink.snap", "--pictures"];
  const blink = (stalls) => {
    const capture = startUp();
    for (let phase = 0; phase < 12; phase++) capture.idle(stalls && phase === 8 ? 200e6 : 20e6).frame([0xc0, phase % 2]);
    return capture.vcd();
  };
  check("blink.vcd", blink(false), 0, [...flags, "--bless"]);
  return visit(check("blink.vcd", blink(true), 1, flags), {}, async (page) => {
    const stall = await momentOf(page);
    assert.match(stall.row, /^0:00\.160\d picture \[G1\/S1, /);
    assert.deepEqual(await page.locator(".then .icons span:visible").allInnerTexts(), ["G1/S1", "G2/S2", "G2/S3"]);
    await page.locator(".diff .line", { hasText: "picture" }).first().click();
    await page.locator(".rows:focus").waitFor();
    assert.ok((await momentOf(page)).at < stall.at - 50e6);
  });
});
