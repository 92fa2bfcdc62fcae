// Steps through every picture of the oven's countdown, as a reader does with the arrow key.
import assert from "node:assert/strict";

/** Returns how many seconds the drawn panel counts down from `seconds`, and fails if it skips one. */
export async function walkPictures(page, seconds) {
  await page.getByRole("checkbox", { name: "Log" }).uncheck();
  await page.getByPlaceholder("Find in rows").fill("[heat]");
  const shown = await page.locator(".current .rows").evaluate((list) => {
    const picture = document.querySelector(".current .then .picture");
    const press = (key) => list.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    const seen = [];
    for (press("Home"); seen.at(-1) !== picture.ariaLabel; press("ArrowDown")) seen.push(picture.ariaLabel);
    return seen;
  });
  const left = shown.map((words) => words.match(/(\d+):(\d\d)/)).map(([, minutes, rest]) => 60 * minutes + Number(rest));
  assert.deepEqual(left, left.map((_, place) => seconds - place));
  return left.length - 1;
}
