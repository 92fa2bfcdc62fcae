// One case's waveform, transactions and panel, which share a selection.

import { badge, find, instantiate } from "./dom.js";
import { watchGestures } from "./gestures.js";
import { PanelView } from "./panel.js";
import { formatTime } from "./time.js";
import { countUpTo } from "./trace.js";
import { TransactionTable } from "./transactions.js";
import { Viewport } from "./viewport.js";
import { Waveform, isOnMarks } from "./waveform.js";

/** @import { Pointer } from "./gestures.js" */
/** @import { Trace } from "./trace.js" */

/** @type {Record<string, string | undefined>} */
const KEYS = {
  "+": "zoomIn",
  "=": "zoomIn",
  "-": "zoomOut",
  0: "fit",
  ArrowLeft: "panLeft",
  ArrowRight: "panRight",
  n: "nextViolation",
  p: "previousViolation",
  j: "nextTransaction",
  k: "previousTransaction",
};

export class Viewer {
  /** Places in the trace's findings and frames, or -1. */
  #finding = -1;
  #frame = -1;
  /** @type {Pointer | undefined} */
  #pointer;
  #drawDue = false;

  /** @type {Record<string, () => void>} */
  #actions = {
    zoomIn: () => this.view.zoom(2, this.#anchor()),
    zoomOut: () => this.view.zoom(1 / 2, this.#anchor()),
    fit: () => this.view.fit(),
    panLeft: () => this.view.pan(-1 / 5),
    panRight: () => this.view.pan(1 / 5),
    nextViolation: () => this.#stepViolation(1),
    previousViolation: () => this.#stepViolation(-1),
    nextTransaction: () => this.#goToTransaction(this.#frame + 1),
    previousTransaction: () => this.#goToTransaction(this.#frame < 0 ? Infinity : this.#frame - 1),
  };

  /**
   * @param {HTMLElement} root
   * @param {Trace} trace
   * @param {string} href Of the case.
   * @param {() => void} onMove Called when `state` has changed.
   */
  constructor(root, trace, href, onMove) {
    root.replaceChildren(instantiate("viewer"));
    this.root = root;
    this.trace = trace;
    this.onMove = onMove;
    this.view = new Viewport(trace.firstActivity, trace.end, () => {
      this.#pointer = undefined;
      this.#redraw();
      onMove();
    });
    const canvas = find(root, ".waveform", HTMLCanvasElement);
    this.waveform = new Waveform(canvas, find(root, ".strip", HTMLCanvasElement), trace);
    const goTo = this.#goToTransaction.bind(this);
    this.table = new TransactionTable(find(root, ".transactions", HTMLElement), trace, href, goTo);
    this.panel = new PanelView(find(root, ".panel", HTMLElement), trace, goTo);

    this.rule = find(root, "select", HTMLSelectElement);
    for (const rule of new Set(trace.findings.map((finding) => finding.rule))) this.rule.add(new Option(rule));
    find(root, ".violations", HTMLElement).hidden = trace.findings.length === 0;
    for (const button of root.querySelectorAll("button")) {
      if (button.dataset.do) button.addEventListener("click", this.#actions[button.dataset.do]);
    }
    watchGestures(this.waveform, this.view, {
      click: (pointer) => this.#pick(pointer),
      hover: (pointer) => {
        this.#pointer = pointer;
        this.#redraw();
      },
    });
    new ResizeObserver(() => this.#redraw()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#redraw());
  }

  /** The selection and the view, as a link has them. Times are in nanoseconds. */
  get state() {
    const state = new URLSearchParams();
    if (this.#finding >= 0) state.set("violation", String(this.#finding + 1));
    else if (this.#frame >= 0) state.set("transaction", String(this.trace.frames[this.#frame].index));
    state.set("from", String(Math.round(this.view.from) / 1e3));
    state.set("to", String(Math.round(this.view.to) / 1e3));
    return state;
  }

  /** A link may have been edited, so whatever makes no sense in it is passed over. */
  set state(state) {
    const names = ["violation", "transaction", "from", "to"];
    const [violation, transaction, from, to] = names.map((name) => parseFloat(state.get(name) ?? ""));
    if (this.trace.findings[violation - 1]) this.#goToViolation(violation - 1);
    else if (transaction >= 0) this.#goToTransaction(this.trace.frameNumbered(transaction));
    else {
      this.#select(-1, -1);
      this.view.fit();
    }
    if (to > from && Number.isFinite((to - from) * 1e3)) this.view.place(from * 1e3, (to - from) * 1e3, 0);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const action = KEYS[event.key];
    if (!action) return;
    // Elsewhere, the arrows scroll a wide table or move a slider.
    const { target } = event;
    if (event.key.startsWith("Arrow") && target instanceof Element && target.closest("input, pre, .scroll")) return;
    event.preventDefault();
    this.#actions[action]();
  }

  /** Zooming keeps hold of the selected violation while that is in view. */
  #anchor() {
    const at = this.trace.findings[this.#finding]?.at;
    return at >= this.view.from && at <= this.view.to ? at : this.view.middle;
  }

  /** @param {1 | -1} step Wraps around at the ends. */
  #stepViolation(step) {
    const { findings, frames } = this.trace;
    const { length } = findings;
    const time = frames[this.#frame]?.start ?? this.view.from;
    const before = countUpTo(length, (place) => findings[place].at, time - 0.5);
    const start = this.#finding >= 0 ? this.#finding + step : before - Number(step < 0);
    for (let tried = 0; tried < length; tried++) {
      const place = (start + step * tried + length) % length;
      if (!this.rule.value || findings[place].rule === this.rule.value) return this.#goToViolation(place);
    }
  }

  /** @param {number} place */
  #goToViolation(place) {
    const finding = this.trace.findings[place];
    this.#selectViolation(place);
    const [start, end] = this.trace.spanOf(finding);
    // An interval gets some clocks on each side. Bytes are shown with the edge that has the mark.
    if (finding.limit !== null) this.view.place(start + finding.limit / 2, Math.max(14 * finding.limit, 3e6));
    else this.view.place((finding.at + end) / 2, Math.max(1.4 * (end - finding.at), 10e6));
  }

  /** @param {number} place */
  #goToTransaction(place) {
    place = Math.max(0, Math.min(place, this.trace.frames.length - 1));
    const frame = this.trace.frames[place];
    this.#select(-1, frame ? place : -1);
    if (frame) this.view.place((frame.start + frame.end) / 2, Math.max(1.15 * (frame.end - frame.start), 3e6));
  }

  /** @param {Pointer} pointer Selects what was clicked, and leaves the view where it is. */
  #pick({ time, y, perPixel }) {
    const { findings, frames } = this.trace;
    const next = countUpTo(findings.length, (place) => findings[place].at, time);
    /** @param {number} place */
    const pixelsTo = (place) => Math.abs((findings[place]?.at ?? Infinity) - time) / perPixel;
    const nearest = pixelsTo(next - 1) < pixelsTo(next) ? next - 1 : next;
    const frame = this.trace.frameAt(time);
    if (isOnMarks(y) && pixelsTo(nearest) < 10) this.#selectViolation(nearest);
    else if (time <= frames[frame]?.end) this.#select(-1, frame);
    this.onMove();
  }

  /** @param {number} place */
  #selectViolation(place) {
    this.#select(place, this.trace.frameNumbered(this.trace.findings[place].frame));
  }

  /** @type {(finding: number, frame: number) => void} */
  #select(finding, frame) {
    [this.#finding, this.#frame] = [finding, frame];
    this.table.select(frame);
    this.panel.show(frame < 0 ? this.trace.frames.length - 1 : frame);
    find(this.root, ".selection", HTMLElement).replaceChildren(...this.#selectionInWords());
    this.#redraw();
  }

  #selectionInWords() {
    const { findings, frames } = this.trace;
    const [finding, frame] = [findings[this.#finding], frames[this.#frame]];
    if (finding) {
      const { status, rule, message, byte, bit, measured, at } = finding;
      const place = [
        `Transaction ${finding.frame}`,
        ...(byte === null ? [] : [`byte ${byte}`]),
        ...(bit === null || measured === null ? [] : [`bit ${bit}`]),
        `at ${formatTime(at)}`,
      ];
      return [badge(status), ` Violation ${this.#finding + 1} of ${findings.length}, ${rule}: ${message}. ${place.join(", ")}.`];
    }
    if (!frame) return [`Transactions: ${frames.length}. Marked violations: ${findings.length}.`];
    const { index, start, end, content } = frame;
    return [`Transaction ${index}, ${content.kind}: ${content.words}. At ${formatTime(start)}, ${content.clocks} clocks in ${formatTime(end - start)}.`];
  }

  #redraw() {
    if (this.#drawDue) return;
    this.#drawDue = true;
    requestAnimationFrame(() => {
      this.#drawDue = false;
      const { trace, view } = this;
      if (this.waveform.canvas.clientWidth === 0) return;
      this.waveform.draw(view, { finding: trace.findings[this.#finding], frame: trace.frames[this.#frame], pointer: this.#pointer });
      const [span, from] = [view.span, view.from].map((time) => formatTime(time, view.span / 200));
      find(this.root, ".range", HTMLElement).textContent = `${span} from ${from}`;
    });
  }
}
