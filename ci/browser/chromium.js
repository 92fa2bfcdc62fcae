// Opens report files in headless Chromium. `ci/report` sets the environment.
import process from "node:process";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export function launch() {
  return chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-gpu", "--disable-lcd-text", "--disable-quic"] });
}

/** `troubles` collects console errors, exceptions, dialogs, and requests for anything but the file. */
export async function open(browser, file, { hash = "", ...options } = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const url = pathToFileURL(file).href;
  const troubles = [];
  page.on("console", (message) => message.type() === "error" && troubles.push(message.text()));
  page.on("pageerror", (error) => troubles.push(String(error)));
  page.on("request", (request) => request.url().split("#")[0] === url || troubles.push(`request ${request.url()}`));
  page.on("dialog", (dialog) => {
    troubles.push(`dialog ${dialog.message()}`);
    return dialog.dismiss();
  });
  await page.goto(url + hash);
  return { page, troubles };
}

/** Waits until the open case's waveform shows all that has been done to it. */
export async function drawn(page) {
  await page.locator(".current .range:not(:empty)").waitFor();
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
}

/** The milliseconds from the start of navigation until the waveform, and so any timeline, is drawn. */
export async function timeFirstDraw(page) {
  return (await page.waitForFunction(() => document.querySelector(".range")?.textContent && performance.now())).jsonValue();
}
