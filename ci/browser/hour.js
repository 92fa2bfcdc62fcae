// Holds the results of an hour's test to their goals. The oven shows a new picture each second and
// reads its keys every 10 ms. In one test it also prints 100 lines a second, and then fails.
import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { hil, setUpOven } from "./captures.js";
import { launch, open, timeFirstDraw } from "./chromium.js";
import { walkPictures } from "./walk.js";

const [MOST_BYTES, MOST_MS, ROUNDS] = [20_000_000, 1000, 5];
const HOUR = '{ send = "an hour\\n" }, { press = "start" }, { wait = "1h" }';
const TESTS = [
  ["quiet", 0, `${HOUR}, { expect = "1:00" }`],
  ["chatty", 1, `{ send = "chatter\\n" }, ${HOUR}, { expect = "End", within = "100ms" }`],
];

const { SCRATCH } = process.env;
const tests = TESTS.map(([name, , steps]) => `[[test]]\nname = "${name}"\nsteps = [${steps}]\n`);
writeFileSync(join(SCRATCH, "hour.toml"), setUpOven() + tests.join(""));

const browser = await launch();
for (const [name, status] of TESTS) {
  hil(["test", "hour.toml", name, `--out=${name}`], status);
  const [folder, report] = [join(SCRATCH, name), join(SCRATCH, name, "report.html")];
  const bytes = readdirSync(folder, { recursive: true }).reduce((sum, path) => sum + statSync(join(folder, path)).size, 0);
  const times = [];
  let seconds;
  for (let round = 0; round < ROUNDS; round++) {
    const { page, troubles } = await open(browser, report);
    times.push(await timeFirstDraw(page));
    if (round === 0) {
      await page.screenshot({ path: join(SCRATCH, `${name}.png`) });
      seconds = await walkPictures(page, 61 * 60);
    }
    await page.close();
    if (troubles.length > 0) throw new Error(troubles.join("\n"));
  }
  const median = Math.round(times.sort((a, b) => a - b)[ROUNDS >> 1]);
  console.log(`an hour, ${name}
results     ${bytes} bytes, with a report of ${statSync(report).size}; the goal is under ${MOST_BYTES}
first draw  median ${median} ms of ${ROUNDS}; the goal is under ${MOST_MS} ms
pictures    ${seconds} of 3600 reached`);
  if (bytes >= MOST_BYTES || median >= MOST_MS || seconds !== 3600) {
    console.error("error: a goal was missed");
    process.exitCode = 1;
  }
}
await browser.close();
