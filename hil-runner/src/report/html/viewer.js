// One case's timeline, waveform, transactions and panel, which share a selection.

import { badge, changeBadge, find, instantiate } from "./dom.js";
import { watchGestures } from "./gestures.js";
import { PanelView } from "./panel.js";
import { keepDrawn } from "./plot.js";
import { findingUnder, frameUnder, stepFinding, stepFrame, zoomAnchor } from "./targets.js";
import { formatMoment, formatPlace, formatTime } from "./time.js";
import { Timeline } from "./timeline.js";
import { TransactionTable } from "./transactions.js";
import { Viewport } from "./viewport.js";
import { Waveform } from "./waveform.js";

/** @import { Pointer } from "./gestures.js" */
/** @import { Moment, Moments } from "./moments.js" */
/** @import { Chosen } from "./targets.js" */
/** @import { Trace } from "./trace.js" */

/** The most time that is shown on each side of a moment, to take in the transaction before it. */
const WIDEST_AROUND = 2e12;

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
  /** @type {Chosen} */
  #chosen = { finding: -1, frame: -1 };
  /** @type {Pointer | undefined} */
  #pointer;
  /** What was chosen, if that was no violation and no transaction. @type {Moment | undefined} */
  #moment;

  /** @type {Record<string, () => void>} */
  #actions = {
    zoomIn: () => this.view.zoom(2, zoomAnchor(this.trace, this.view, this.#chosen)),
    zoomOut: () => this.view.zoom(1 / 2, zoomAnchor(this.trace, this.view, this.#chosen)),
    fit: () => this.view.fit(),
    panLeft: () => this.view.pan(-1 / 5),
    panRight: () => this.view.pan(1 / 5),
    nextViolation: () => this.#stepViolation(1),
    previousViolation: () => this.#stepViolation(-1),
    nextTransaction: () => this.#goToTransaction(stepFrame(this.trace, this.view, this.#chosen, 1)),
    previousTransaction: () => this.#goToTransaction(stepFrame(this.trace, this.view, this.#chosen, -1)),
  };

  /**
   * @param {HTMLElement} root
   * @param {Trace} trace
   * @param {{root: HTMLElement, moments: Moments} | undefined} story The place and the data of a timeline.
   * @param {string} href Of the case.
   * @param {() => void} onMove Called when `state` has changed.
   */
  constructor(root, trace, story, href, onMove) {
    root.replaceChildren(instantiate("viewer"));
    this.root = root;
    this.trace = trace;
    this.onMove = onMove;
    const drawing = story && find(story.root, "template", HTMLTemplateElement);
    if (story && drawing) {
      const choices = { moment: this.#goToMoment.bind(this), violation: this.#goToViolation.bind(this) };
      this.timeline = new Timeline(story.root, story.moments, trace, drawing, choices);
      // A test can go on after its capture has closed.
      const closed = Math.max(trace.end, story.moments.followed);
      if (story.moments.end > closed) trace.holes.push({ start: closed, end: Infinity, omitted: false });
    }
    const [start, end] = [Math.min(trace.firstActivity, story?.moments.start ?? Infinity), Math.max(trace.end, story?.moments.end ?? -Infinity)];
    this.view = new Viewport(start, end, () => {
      this.#pointer = undefined;
      this.redraw();
      onMove();
    });
    const canvas = find(root, ".waveform", HTMLCanvasElement);
    this.waveform = new Waveform(canvas, find(root, ".strip", HTMLCanvasElement), trace);
    this.redraw = keepDrawn(canvas, () => this.#draw());
    // In the field, the keys that zoom and pan would edit the number.
    const leaveField = () => canvas.focus({ preventScroll: true });
    this.table = new TransactionTable(find(root, ".transactions", HTMLElement), trace, href, (index) => this.#goToNumber(index), leaveField);
    this.panel = new PanelView(find(root, ".panel", HTMLElement), trace, drawing, (place) => this.#goToTransaction(place));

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
        this.redraw();
      },
    });
  }

  /** The selection and the view, as a link has them. Times are in nanoseconds. */
  get state() {
    const state = new URLSearchParams();
    const { finding, frame } = this.#chosen;
    if (finding >= 0) state.set("violation", String(finding + 1));
    else if (this.#moment?.row) state.set(this.#moment.row.lane.id, String(this.#moment.row.number));
    else if (this.#moment) state.set("at", String(Math.round(this.#moment.at) / 1e3));
    else if (frame >= 0) state.set("transaction", String(this.trace.frames[frame].index));
    state.set("from", String(Math.round(this.view.from) / 1e3));
    state.set("to", String(Math.round(this.view.to) / 1e3));
    return state;
  }

  /** A link may have been edited, or be meant for another report, so it can name what is not here. */
  set state(state) {
    const { findings } = this.trace;
    const names = ["violation", "transaction", "from", "to"];
    const [violation, transaction, from, to] = names.map((name) => parseFloat(state.get(name) ?? ""));
    this.#select(-1, -1);
    this.view.fit();
    const isInCapture = this.view.clip(from * 1e3, to * 1e3);
    const moment = this.timeline?.moments.named(state);
    if (typeof moment === "string") this.#notify(moment);
    else if (moment) this.#goToMoment(moment);
    else if (findings[violation - 1]) this.#goToViolation(violation - 1);
    else if (state.has("violation")) this.#notify(`There is no violation ${state.get("violation")}; this case marks ${findings.length}.`);
    else if (!Number.isNaN(transaction)) this.#goToNumber(transaction);
    else if (state.has("transaction")) this.#notify(`There is no transaction ${state.get("transaction")}.`);
    if (!(to > from && Number.isFinite((to - from) * 1e3))) return;
    if (isInCapture) this.view.place(from * 1e3, (to - from) * 1e3, 0);
    else this.#notify(`There is no traffic from ${formatTime(from * 1e3)} to ${formatTime(to * 1e3)}.`);
  }

  /** Scrolls to what is selected, and gives it the keyboard. */
  reveal() {
    const notice = find(this.root, ".notice", HTMLElement);
    if (this.#moment && !notice.textContent) return this.timeline?.reveal();
    // The range's text can wrap the toolbar, which would move all below it.
    this.#draw();
    for (const part of [".selection", ".scope", ".toolbar", ".notice"]) find(this.root, part, HTMLElement).scrollIntoView({ block: "nearest" });
    this.waveform.canvas.focus({ preventScroll: true });
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    if (this.timeline?.press(event)) return;
    const { key, target } = event;
    const action = KEYS[key];
    /** @param {string} selector */
    const isIn = (selector) => target instanceof Element && target.closest(selector);
    // There, the arrows scroll a wide table or work a control, and digits and signs are typed.
    const isTaken = key.startsWith("Arrow") ? isIn("input, select, pre, .scroll") : isIn("input[type=number]") && !/[a-z]/.test(key);
    if (!action || isTaken) return;
    event.preventDefault();
    this.#actions[action]();
  }

  /** @param {string} text Why what was asked for is not shown. It lasts until the next selection. */
  #notify(text) {
    const notice = find(this.root, ".notice", HTMLElement);
    notice.textContent = text;
    if (text) notice.scrollIntoView({ block: "nearest" });
  }

  /** @param {1 | -1} step */
  #stepViolation(step) {
    const place = stepFinding(this.trace, this.view, this.#chosen, step, this.rule.value);
    if (place >= 0) this.#goToViolation(place);
  }

  /** @param {number} place */
  #goToViolation(place) {
    const finding = this.trace.findings[place];
    this.#selectViolation(place);
    const [start, end] = this.trace.spanOf(finding);
    // An interval gets some clocks on each side. Bytes are shown with the edge that has the mark.
    const allowance = this.trace.allowanceOf(finding);
    if (finding.limit !== null) this.view.place(start + (finding.limit - allowance) / 2, Math.max(14 * finding.limit, 3 * allowance, 3e6));
    else this.view.place((finding.at + end) / 2, Math.max(1.4 * (end - finding.at), 10e6));
  }

  /** @param {number} place */
  #goToTransaction(place) {
    place = Math.max(0, Math.min(place, this.trace.frames.length - 1));
    const frame = this.trace.frames[place];
    this.#select(-1, frame ? place : -1);
    if (frame) this.view.place((frame.start + frame.end) / 2, Math.max(1.15 * (frame.end - frame.start), 3e6));
  }

  /** @param {Moment} moment The wire shows it with the last transaction that had begun by then. */
  #goToMoment(moment) {
    const { at } = moment;
    this.#selectMoment(moment);
    const frame = this.trace.frames[this.#chosen.frame];
    if (!frame) this.view.place(at, 50e9);
    else if (at <= frame.end) this.view.place((frame.start + frame.end) / 2, Math.max(1.15 * (frame.end - frame.start), 3e6));
    else this.view.place(at, Math.min(2.3 * (at - frame.start), 2 * WIDEST_AROUND));
  }

  /** @param {Moment} moment */
  #selectMoment(moment) {
    this.#select(-1, this.trace.holeAt(moment.at)?.omitted ? -1 : this.trace.frameAt(moment.at), moment);
  }

  /** @param {number} index A transaction's number. */
  #goToNumber(index) {
    const { frames } = this.trace;
    this.#goToTransaction(this.trace.frameNumbered(index));
    const [shown, last] = [frames[this.#chosen.frame]?.index, frames[frames.length - 1]?.index];
    if (shown === index) return;
    const exists = Number.isInteger(index) && index >= 0 && index <= last;
    if (exists) this.#notify(`Transaction ${index} was judged, but is left out of this report. The last one drawn before it is ${shown}.`);
    else this.#notify(`There is no transaction ${index}${frames.length > 0 ? `; they run from 0 to ${last}` : ""}.`);
  }

  /** @param {Pointer} pointer Selects what was clicked, and leaves the view where it is. */
  #pick(pointer) {
    const [finding, frame] = [findingUnder(this.trace, pointer), frameUnder(this.trace, pointer)];
    if (finding >= 0) this.#selectViolation(finding);
    else if (frame >= 0) this.#select(-1, frame);
    else if (this.timeline) this.#selectMoment({ at: pointer.time });
    this.onMove();
  }

  /** @param {number} place */
  #selectViolation(place) {
    this.#select(place, this.trace.frameNumbered(this.trace.findings[place].frame));
  }

  /** @type {(finding: number, frame: number, moment?: Moment) => void} */
  #select(finding, frame, moment) {
    this.#chosen = { finding, frame };
    this.#moment = moment;
    const at = this.trace.findings[finding]?.at ?? this.trace.frames[frame]?.end;
    this.timeline?.show(moment ?? (at === undefined ? undefined : { at }));
    this.#notify("");
    this.table.select(frame);
    this.panel.show(frame < 0 && !moment ? this.trace.frames.length - 1 : frame);
    find(this.root, ".columns", HTMLElement).classList.toggle("elsewhere", Boolean(moment && this.trace.holeAt(moment.at)?.omitted));
    find(this.root, ".selection", HTMLElement).replaceChildren(...(moment ? this.#momentInWords(moment) : this.#selectionInWords()));
    this.redraw();
  }

  /** @param {Moment} moment */
  #momentInWords({ at }) {
    const [hole, frame] = [this.trace.holeAt(at), this.trace.frames[this.#chosen.frame]];
    const when = formatMoment(at);
    if (hole?.omitted) {
      return [`The report has no edges at ${when}. Those from ${formatMoment(hole.start)} to ${formatMoment(hole.end)} were judged, but are left out.`];
    }
    if (!frame) return [`No transaction had begun by ${when}.`];
    if (at <= frame.end) return this.#selectionInWords();
    const lack = hole ? "the capture had had no data" : "the bus had been quiet";
    return [`At ${when}, ${lack} for ${formatTime(at - Math.max(frame.end, hole?.start ?? 0), 1e6)}. Before that: `, ...this.#selectionInWords()];
  }

  #selectionInWords() {
    const { findings, frames } = this.trace;
    const [finding, frame] = [findings[this.#chosen.finding], frames[this.#chosen.frame]];
    if (finding) {
      const { status, rule, message, byte, bit, measured, at } = finding;
      const place = [
        `Transaction ${finding.frame}`,
        ...(byte === null ? [] : [`byte ${byte}`]),
        ...(bit === null || measured === null ? [] : [`bit ${bit}`]),
        `at ${formatPlace(at)}`,
      ];
      const allowance = this.trace.allowanceOf(finding);
      const rise = allowance ? ` It counts from ${formatTime(allowance)} after DIO's edge, which is the time allowed for the rise.` : "";
      return [badge(status), ` Violation ${this.#chosen.finding + 1} of ${findings.length}, ${rule}: ${message}.${rise} ${place.join(", ")}.`];
    }
    if (!frame) return [`Transactions: ${frames.length}. Marked violations: ${findings.length}.`];
    const { index, start, end, content, change } = frame;
    const words = `${content.kind}: ${content.words}. At ${formatPlace(start)}, ${content.clocks} clocks in ${formatTime(end - start)}.`;
    return change ? [changeBadge(), ` Transaction ${index} (${change}), ${words}`] : [`Transaction ${index}, ${words}`];
  }

  #draw() {
    const { trace, view } = this;
    const { finding, frame } = this.#chosen;
    this.waveform.draw(view, { finding: trace.findings[finding], frame: trace.frames[frame], at: this.#moment?.at, pointer: this.#pointer });
    const [span, from] = [view.span, view.from].map((time) => formatTime(time, view.span / 200));
    find(this.root, ".range", HTMLElement).textContent = `${span} from ${from}`;
  }
}
