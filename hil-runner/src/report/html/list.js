// The timeline's rows as a list. Only those in sight are in the page, so a million scroll like ten.

import { element, find } from "./dom.js";
import { formatMoment } from "./time.js";
import { countUpTo } from "./trace.js";

/** @import { Moments, Row } from "./moments.js" */

/** Browsers limit an element's height. A longer list scrolls by more than a pixel for each pixel. */
const TALLEST = 8e6;

let lists = 0;

export class RowList {
  /** @type {Row[]} */
  #rows = [];
  /** The selection, which a filter may hide. @type {Row | undefined} */
  #marked;
  /** The rows that are in the page. @type {Row[]} */
  #drawn = [];
  #id = `list${++lists}`;

  /**
   * @param {HTMLElement} root
   * @param {Moments} moments
   * @param {(row: Row) => void} onChoose
   */
  constructor(root, moments, onChoose) {
    this.root = root;
    this.moments = moments;
    this.onChoose = onChoose;
    this.reel = find(root, ".reel", HTMLElement);
    this.page = find(this.reel, "div", HTMLElement);
    root.style.setProperty("--clock", `${formatMoment(moments.end).length}ch`);
    root.style.setProperty("--rows", String(moments.rows.length));
    root.addEventListener("scroll", () => this.#draw());
    new ResizeObserver(() => this.mark(this.#marked)).observe(root);
    this.page.addEventListener("click", ({ target }) => {
      const row = this.#drawn[[...this.page.children].findIndex((child) => target instanceof Node && child.contains(target))];
      if (row) onChoose(row);
    });
  }

  /** @param {Row[]} rows */
  set rows(rows) {
    this.#rows = rows;
    this.root.classList.toggle("empty", rows.length === 0);
    this.#drawn = [];
    this.page.replaceChildren();
    this.mark(this.#marked);
  }

  /** @param {Row} row */
  has(row) {
    return this.#rows[this.#placeOf(row)] === row;
  }

  /** @param {Row | undefined} row It is scrolled to, or where a filter hides it, the one before is. */
  mark(row) {
    this.#marked = row;
    const { height, scale } = this.#layOut();
    const { scrollTop, clientHeight } = this.root;
    const top = Math.max(0, this.#placeOf(row)) * height;
    const [above, below] = [scrollTop * scale - top, top + height - scrollTop * scale - clientHeight];
    // After a jump, what led up to a row matters more than what follows it.
    if (Math.max(above, below) > 2 * height) this.root.scrollTop = (top - Math.floor((0.7 * clientHeight) / height) * height) / scale;
    else if (above > 0) this.root.scrollTop = Math.floor(top / scale);
    else if (below > 0) this.root.scrollTop = Math.ceil((top + height - clientHeight) / scale);
    this.#draw();
  }

  /**
   * @param {string} key
   * @returns {boolean} Whether it is one of the list's.
   */
  press(key) {
    const page = Math.floor(this.root.clientHeight / this.#layOut().height) - 1;
    const by = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity }[key];
    if (by === undefined) return false;
    const isBetween = this.#marked && !this.has(this.#marked);
    const place = this.#placeOf(this.#marked) + by + Number(Boolean(isBetween) && by < 0);
    const row = this.#rows[Math.max(0, Math.min(place, this.#rows.length - 1))];
    if (row) this.onChoose(row);
    return true;
  }

  /** @param {Row | undefined} row */
  #placeOf(row) {
    return countUpTo(this.#rows.length, (place) => this.#rows[place].order, row?.order ?? -1) - 1;
  }

  #layOut() {
    const height = parseFloat(getComputedStyle(this.root).getPropertyValue("--row"));
    const [whole, seen] = [this.#rows.length * height, this.root.clientHeight];
    this.reel.style.height = `${Math.min(whole, TALLEST)}px`;
    return { height, scale: whole > TALLEST ? (whole - seen) / (TALLEST - seen) : 1 };
  }

  #draw() {
    const { height, scale } = this.#layOut();
    const { scrollTop, clientHeight } = this.root;
    const first = Math.max(0, Math.floor((scrollTop * scale) / height));
    const rows = this.#rows.slice(first, first + Math.ceil(clientHeight / height) + 1);
    this.page.style.top = `${scrollTop - (scrollTop * scale - first * height)}px`;
    // Rows that stay keep any text that is selected in them.
    if (rows[0] !== this.#drawn[0] || rows.length !== this.#drawn.length) {
      this.#drawn = rows;
      this.page.replaceChildren(...rows.map((row, place) => this.#option(row, first + place)));
    }
    rows.forEach((row, place) => this.page.children[place].setAttribute("aria-selected", String(row === this.#marked)));
    this.root.setAttribute("aria-activedescendant", this.page.querySelector("[aria-selected=true]")?.id ?? "");
  }

  /** @type {(row: Row, place: number) => HTMLElement} */
  #option({ lane, order, start, content: { label, text, aside, status, count } }, place) {
    const { failure, failedStep } = this.moments;
    const isInFailedStep = failure && failedStep && order >= failedStep.order && order <= failure.order;
    const classes = [`of-${lane.kind}`, status, count && "left-out", isInFailedStep && "blamed"];
    return element(
      "div",
      { id: `${this.#id}-${order}`, role: "option", class: classes.filter(Boolean).join(" "), "aria-posinset": String(place + 1), "aria-setsize": String(this.#rows.length) },
      element("time", {}, formatMoment(start)),
      element("b", {}, label),
      element("code", {}, text),
      element("small", {}, aside ?? ""),
    );
  }
}
