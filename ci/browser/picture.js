// Takes docs/report.png from the run with half the clock delay.
import { join } from "node:path";
import process from "node:process";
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
await page.screenshot({ path: "docs/report.png", fullPage: true, clip: { x: 0, y: 0, width: 1200, height: y + height + 4 } });
await browser.close();
