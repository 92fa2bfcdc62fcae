// A case's lanes, its rows, and the product as it was at the chosen moment.

import { badge, element, find, instantiate } from "./dom.js";
import { watchGestures } from "./gestures.js";
import { Lanes } from "./lanes.js";
import { RowList } from "./list.js";
import { lastBy } from "./moments.js";
import { Picture } from "./picture.js";
import { keepDrawn } from "./plot.js";
import { formatMoment } from "./time.js";
import { countUpTo } from "./trace.js";
import { Viewport } from "./viewport.js";

/** @import { Kind, Moment, Moments, Row } from "./moments.js" */
/** @import { Trace } from "./trace.js" */

const KINDS = { step: "Steps", input: "Inputs", picture: "Pictures", output: "Outputs", log: "Log", restart: "Restarts" };

/** The lanes open on the whole case, unless that leaves a picture fewer pixels than the first. They then give it the second. */
const PICTURE_WIDTHS = [20, 70];

export class Timeline {
  /** @type {Moment | undefined} */
  #chosen;
  #isPlaced = false;
  /** @type {Map<Kind, HTMLInputElement>} */
  #filters = new Map();

  /** By their keys. @type {Record<string, (() => void) | undefined>} */
  #actions = {
    "+": () => this.view.zoom(2, this.#anchor()),
    "=": () => this.view.zoom(2, this.#anchor()),
    "-": () => this.view.zoom(1 / 2, this.#anchor()),
    0: () => this.view.fit(),
    ArrowLeft: () => this.view.pan(-1 / 5),
    ArrowRight: () => this.view.pan(1 / 5),
    f: () => {
      const row = this.moments.failure;
      if (!row) return;
      this.choose.moment({ at: row.start, row });
      this.reveal();
    },
  };

  /**
   * @param {HTMLElement} root
   * @param {Moments} moments
   * @param {Trace} trace
   * @param {HTMLTemplateElement} drawing Of the panel.
   * @param {{moment: (moment: Moment) => void, violation: (place: number) => void}} choose Each leads back to `show`.
   */
  constructor(root, moments, trace, drawing, choose) {
    root.replaceChildren(instantiate("timeline"));
    this.root = root;
    this.moments = moments;
    this.trace = trace;
    this.choose = choose;
    this.picture = new Picture(drawing);
    this.#part(".clock").after(this.picture.root);
    this.list = new RowList(this.#part(".rows"), moments, (row) => choose.moment({ at: row.start, row }));
    this.lanes = new Lanes(find(root, ".lanes", HTMLCanvasElement), find(root, ".strip", HTMLCanvasElement), moments, trace);
    this.view = new Viewport(Math.min(moments.start, trace.firstActivity), moments.end, () => this.redraw());
    this.redraw = keepDrawn(this.lanes.canvas, () => this.lanes.draw(this.view, this.#chosen));
    watchGestures(this.lanes, this.view, {
      click: (pointer) => {
        const violation = this.lanes.violationUnder(pointer);
        if (violation >= 0) choose.violation(violation);
        else choose.moment(this.lanes.momentUnder(pointer));
      },
    });
    this.lanes.canvas.addEventListener("focus", () => this.list.root.focus({ preventScroll: true }));
    for (const button of root.querySelectorAll("button")) button.addEventListener("click", () => this.#actions[button.dataset.do ?? ""]?.());
    this.#part("[data-do=f]").hidden = !moments.failure;

    for (const [kind, name] of /** @type {[Kind, string][]} */ (Object.entries(KINDS))) {
      if (!moments.lanes.some((lane) => lane.kind === kind && lane.rows.length > 0)) continue;
      const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
      this.#filters.set(kind, box);
      this.#part(".kinds").append(element("label", { class: `of-${kind}` }, box, name));
    }
    this.search = find(root, "[type=search]", HTMLInputElement);
    this.#part(".toolbar").addEventListener("input", () => this.#filter());
    this.#filter();
  }

  /** @param {Moment} [moment] Without one, it shows the end. */
  show(moment) {
    this.#chosen = moment;
    const at = moment?.at ?? this.moments.end;
    if (moment?.row && !this.list.has(moment.row)) {
      const filter = this.#filters.get(moment.row.lane.kind);
      if (filter) filter.checked = true;
      this.search.value = "";
      this.#filter();
    }
    this.list.mark(moment && (moment.row ?? lastBy(this.moments.rows, at)));
    this.#part(".clock").textContent = `${moment ? "At" : "At the end,"} ${formatMoment(at)}`;
    const picture = this.#current(this.moments.rowsOf("picture"), at)?.content;
    this.picture.show(picture?.look ? picture.text : picture ? "left out of the report" : "no picture yet", picture?.look);
    const outputs = this.moments.lanes.filter(({ kind }) => kind === "output");
    this.#part(".levels").replaceChildren(...outputs.map(({ name, rows }) => {
      const content = this.#current(rows, at)?.content;
      const [level, words] = content?.reading ?? [false, content ? "left out" : "false"];
      return element("li", { class: level === false ? "" : "active" }, `${name} `, element("b", {}, words));
    }));
    this.#part(".told").replaceChildren(...(moment ? this.#tell(moment) : []));
    if (moment) this.#bringIntoView(at);
    this.redraw();
  }

  /** Scrolls the page to the chosen row, and gives the list the keyboard. */
  reveal() {
    for (const part of [this.root, this.#part(".then"), this.list.root]) part.scrollIntoView({ block: "nearest" });
    this.list.root.focus({ preventScroll: true });
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {boolean} Whether the key was meant for the timeline.
   */
  press(event) {
    const { key, target } = event;
    if (target === this.search) {
      if (["ArrowUp", "ArrowDown", "Enter"].includes(key) && this.list.press(key.replace("Enter", "ArrowDown"))) event.preventDefault();
      return true;
    }
    if (key !== "f" && !(target instanceof Node && this.root.contains(target))) return false;
    const action = this.#actions[key];
    action?.();
    if (!action && !this.list.press(key)) return false;
    event.preventDefault();
    return true;
  }

  /** @param {string} selector */
  #part(selector) {
    return find(this.root, selector, HTMLElement);
  }

  #anchor() {
    const at = this.#chosen?.at ?? NaN;
    return this.view.clip(at, at)?.start;
  }

  #filter() {
    const words = this.search.value.toLowerCase();
    const hidden = new Set([...this.#filters].filter(([, box]) => !box.checked).map(([kind]) => kind));
    /** @param {Row} row Rows that are left out may have had the words. */
    const matches = ({ content: { label, text, count } }) => !words || count || `${label} ${text}`.toLowerCase().includes(words);
    this.list.rows = this.moments.rows.filter((row) => !hidden.has(row.lane.kind) && matches(row));
  }

  /**
   * A lane's row that holds at a time. Of several at one instant, that is the chosen one.
   * @type {(rows: Row[], at: number) => Row | undefined}
   */
  #current(rows, at) {
    const row = this.#chosen?.row;
    return row?.lane.rows === rows ? row : lastBy(rows, at);
  }

  /** @param {number} at */
  #bringIntoView(at) {
    const pictures = this.moments.rowsOf("picture");
    const [fits, wanted] = PICTURE_WIDTHS.map((pixels) => Math.ceil(this.lanes.canvas.clientWidth / pixels));
    if (!this.#isPlaced && pictures.length > fits) {
      const last = Math.max(wanted, countUpTo(pictures.length, (place) => pictures[place].start, at) - 1);
      const span = Math.max(at, pictures[last].start) - pictures[last - wanted].start;
      this.view.place(at, span, Math.max(0.8, 0.98 - (this.moments.end - at) / span));
    } else if (!this.view.clip(at, at)) {
      this.view.place(at, this.view.span);
    }
    this.#isPlaced = true;
  }

  /** @param {Moment} moment The chosen row in full, and the step that it belongs to. */
  #tell({ at, row }) {
    const steps = this.moments.rowsOf("step");
    const during = row ? steps[countUpTo(steps.length, (place) => steps[place].order, row.order) - 1] : lastBy(steps, at);
    const step = row && row === this.moments.failure ? this.moments.failedStep : during;
    /** @type {(title: Node | string, text: string) => HTMLElement} */
    const paragraph = (title, text) => element("p", {}, element("small", {}, title), element("code", {}, text));
    const told = [];
    if (row && row !== step) {
      const { label, text, status, count } = row.content;
      const title = row.lane.kind === "log" ? `log line ${row.number}` : row.lane.kind === "picture" ? `picture ${row.number}` : label;
      told.push(paragraph(status ? badge(status) : count ? label : title, text));
    }
    if (step) {
      const { label, aside, text, until = step.start } = step.content;
      told.push(paragraph(`${label}, ${aside}; ${formatMoment(step.start)} to ${formatMoment(until)}`, text));
    }
    if (this.trace.holeAt(at)?.omitted) told.push(element("p", { class: "aside" }, "The report has no edges at this moment."));
    return told;
  }
}
