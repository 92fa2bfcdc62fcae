// Takes docs/report.png from the run with half the clock delay, and docs/timeline.png from the oven's bug.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import UPNG from "upng-js";
import { hil, setUpOven } from "./captures.js";
import { drawn, launch, open } from "./chromium.js";

/** A palette makes the file a third of the size. */
function save(path, shot) {
  const image = UPNG.decode(shot);
  writeFileSync(path, new Uint8Array(UPNG.encode(UPNG.toRGBA8(image), image.width, image.height, 128)));
}

const browser = await launch();
const { page } = await open(browser, join(process.env.FAILING_RUN, "report.html"), {
  hash: "#hk1628/text",
  viewport: { width: 1200, height: 900 },
});
await drawn(page);
// By the last transaction the panel is lit.
await page.getByRole("link", { name: /^Transaction/ }).last().click();
for (let step = 0; step < 12; step++) await page.keyboard.press("n");
await page.getByRole("button", { name: "Zoom out" }).click();
await page.mouse.move(0, 0);
await drawn(page);
const { y, height } = await page.locator(".current .margins").boundingBox();
save("docs/report.png", await page.screenshot({ fullPage: true, clip: { x: 0, y: 0, width: 1200, height: y + height + 4 } }));

setUpOven();
hil(["test", "oven.toml", "resumes", "--out=oven"], 1);
const oven = await open(browser, join(process.env.SCRATCH, "oven", "report.html"), { viewport: { width: 1000, height: 900 }, deviceScaleFactor: 1.5 });
await drawn(oven.page);
const [note, story] = await Promise.all([".note h3", ".story"].map((part) => oven.page.locator(part).first().boundingBox()));
await oven.page.locator(".rows").blur();
save("docs/timeline.png", await oven.page.screenshot({ clip: { x: 6, y: note.y - 8, width: 988, height: story.y + story.height - note.y + 16 } }));
await browser.close();
