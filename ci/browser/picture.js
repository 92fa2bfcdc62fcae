// Takes docs/report.png from the run with half the clock delay.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import UPNG from "upng-js";
import { drawn, launch, open } from "./chromium.js";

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
const shot = await page.screenshot({ fullPage: true, clip: { x: 0, y: 0, width: 1200, height: y + height + 4 } });
await browser.close();

// A palette makes the file a third of the size.
const image = UPNG.decode(shot);
writeFileSync("docs/report.png", new Uint8Array(UPNG.encode(UPNG.toRGBA8(image), image.width, image.height, 128)));
