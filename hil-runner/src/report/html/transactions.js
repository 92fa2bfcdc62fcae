// The table of transactions, a page at a time.

import { badge, changeBadge, element, find } from "./dom.js";
import { formatPlace } from "./time.js";
import { hex } from "./trace.js";

/** @import { Frame, Status, Trace } from "./trace.js" */

const PAGE = 12;

export class TransactionTable {
  #first = 0;
  #selected = -1;
  /** For each frame's number, the rules that it breaks. @type {Map<number, Map<string, Status>>} */
  #rules = new Map();

  /**
   * @param {HTMLElement} root
   * @param {Trace} trace
   * @param {string} href Of the case.
   * @param {(index: number) => void} goTo Takes a transaction's number.
   * @param {() => void} onEnter Called when a number has been typed and entered.
   */
  constructor(root, trace, href, goTo, onEnter) {
    this.root = root;
    this.trace = trace;
    this.href = href;
    for (const { frame, rule, status } of trace.findings) {
      const rules = this.#rules.get(frame) ?? new Map();
      if (rules.get(rule) !== "fail") this.#rules.set(frame, rules.set(rule, status));
    }
    this.earlier = find(root, ".earlier", HTMLButtonElement);
    this.later = find(root, ".later", HTMLButtonElement);
    this.earlier.addEventListener("click", () => this.#turnTo(this.#first - PAGE));
    this.later.addEventListener("click", () => this.#turnTo(this.#first + PAGE));
    const number = find(root, "input", HTMLInputElement);
    number.max = String(trace.frames.at(-1)?.index ?? 0);
    const goToNumber = () => number.value && goTo(number.valueAsNumber);
    number.addEventListener("change", goToNumber);
    // The same number again is no change.
    number.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      onEnter();
      goToNumber();
    });
    find(root, ".pager", HTMLElement).hidden = trace.frames.length <= PAGE;

    this.body = find(root, "tbody", HTMLTableSectionElement);
    this.body.addEventListener("click", (event) => {
      const row = event.target instanceof Element && event.target.closest("tr");
      if (!row || event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      if (getSelection()?.type !== "Range" || event.detail === 0) goTo(trace.frames[this.#first + row.sectionRowIndex].index);
    });
    this.#turnTo(0);
  }

  /** @param {number} place In the trace's frames, or -1 for none. */
  select(place) {
    this.#selected = place;
    if (place >= 0 && (place < this.#first || place >= this.#first + PAGE)) this.#turnTo(place - (place % PAGE));
    else this.#markSelected();
  }

  /** @param {number} first */
  #turnTo(first) {
    const { frames } = this.trace;
    if (frames.length === 0) return;
    // The last page is full too, since a failure is usually there.
    first = Math.max(0, Math.min(first, frames.length - PAGE));
    this.#first = first;
    const page = frames.slice(first, first + PAGE);
    const hadFocus = this.body.contains(document.activeElement);
    this.body.replaceChildren(...page.map((frame) => this.#row(frame)));
    if (hadFocus) this.body.querySelector("a")?.focus({ preventScroll: true });
    // A disabled button would drop the keyboard's focus.
    this.earlier.setAttribute("aria-disabled", String(first === 0));
    this.later.setAttribute("aria-disabled", String(first + PAGE >= frames.length));
    const shown = `${page[0].index} to ${page.at(-1)?.index}; the last is ${frames.at(-1)?.index}`;
    find(this.root, ".shown", HTMLElement).textContent = shown;
    this.#markSelected();
  }

  #markSelected() {
    for (const row of this.body.rows) {
      row.setAttribute("aria-current", String(this.#first + row.sectionRowIndex === this.#selected));
    }
  }

  /** @param {Frame} frame */
  #row({ index, start, end, change, content: { kind, words, bytes, clocks, blurred } }) {
    const link = element("a", { href: `${this.href}?transaction=${index}`, "aria-label": `Transaction ${index}` }, String(index));
    const unlisted = Math.floor(clocks / 8) - bytes.length;
    const rules = [...(this.#rules.get(index) ?? [])];
    const uncounted = rules.length === 0 && end > this.trace.unmarked ? [element("small", {}, "not all marked")] : [];
    return element(
      "tr",
      {},
      element("th", { scope: "row" }, link),
      element("td", {}, formatPlace(start)),
      element("td", {}, kind),
      element("td", { class: "bytes" }, bytes.map(hex).join(" "), unlisted > 0 ? ` and ${unlisted} more` : ""),
      element("td", { class: "words" }, words, blurred ? " (blurred: the bytes may be wrong)" : ""),
      element("td", { class: "marks" }, ...(change ? [changeBadge()] : []), ...rules.map(([rule, status]) => badge(status, rule)), ...uncounted),
    );
  }
}
