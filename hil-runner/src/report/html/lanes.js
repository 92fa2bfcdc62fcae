// Draws the timeline's lanes against time, and finds what a click there means.

import { lastBy } from "./moments.js";
import { Plot, drawAxis, drawCursor, drawGutter, drawWindow, endOf, startOf } from "./plot.js";
import { countUpTo } from "./trace.js";
import { STATUSES, timeOf } from "./waveform.js";

/** @import { Pointer } from "./gestures.js" */
/** @import { Kind, Lane, Moment, Moments, Row } from "./moments.js" */
/** @import { Trace } from "./trace.js" */
/** @import { Viewport } from "./viewport.js" */
/** @typedef {(plot: Plot, row: Row, left: number, right: number, top: number) => void} Painter */

/** In pixels: the axis, a lane, and what is drawn in it. */
const [AXIS_HEIGHT, LANE_HEIGHT, BAR] = [23, 22, 18];

/** By how many pixels a click may miss the start of a row. */
const ROW_REACH = 5;

/**
 * Writes as much of a text as fits the visible part of a box, from the left.
 * @type {(plot: Plot, colour: string, text: string, left: number, right: number, top: number) => void}
 */
function writeStart(plot, colour, text, left, right, top) {
  left = Math.max(left, plot.gutter) + 5;
  const room = Math.floor((Math.min(right, plot.width) - left - 2) / plot.letter);
  if (room < Math.min(text.length, 4)) return;
  const shown = text.length > room ? `${text.slice(0, room - 1)}…` : text;
  plot.pen.save();
  // Some scripts' letters are wider than a figure.
  plot.pen.beginPath();
  plot.pen.rect(left, top, right - left, BAR);
  plot.pen.clip();
  plot.text(colour, shown, left, top + BAR / 2 + 1);
  plot.pen.restore();
}

/** @type {(colour: string, words: (row: Row) => string) => Painter} */
const tick = (colour, words) => (plot, row, left, right, top) => {
  if (left < plot.gutter) return;
  const inset = right - left < 4 ? 5 : 0;
  plot.fill(colour, left, left + 2, top + inset, BAR - 2 * inset);
  writeStart(plot, colour, words(row), left + 1, right, top);
};

/** From the top. @type {Partial<Record<Kind, Painter>>} */
const PAINTERS = {
  step(plot, { number, content: { text, status, until = 0 } }, left, _, top) {
    const right = Math.max(plot.x(until) - 1, left + 2);
    plot.fill(status ?? "link", left, right, top, BAR, status ? 1 : 0.18);
    plot.fill(status ?? "link", left, left + 1, top, BAR);
    const colour = status ? "paper" : "ink";
    if (right - Math.max(left, plot.gutter) > 12 * plot.letter) writeStart(plot, colour, `${number} ${text}`, left, right, top);
    else plot.label(colour, [String(number)], left, right, top + BAR / 2 + 1);
  },
  input: tick("undecided", ({ content: { label, text } }) => (label === "press" ? text : `${label} ${text}`)),
  picture(plot, { content: { look, text } }, left, right, top) {
    plot.fill("board", left, right, top, BAR);
    if (right - left > 2) plot.fill("faint", left, left + 1, top, BAR);
    const digits = look?.digits.trim() ?? "";
    const icons = text.slice(look?.digits ? `"${look.digits}" `.length : 0, -` ${look?.control}`.length);
    plot.label(look?.off ? "unlit" : "lamp", [`${digits} ${icons}`.trim(), digits], left + 1, right, top + BAR / 2 + 1);
  },
  output(plot, { content: { reading: [level, words] = [null, ""] } }, left, right, top) {
    const isSteady = words === String(level);
    if (level !== false || !isSteady) {
      plot.fill("wave", left, right, top + 1, BAR - 2, 0.2);
      plot.fill("wave", left, right, top + 1, 2);
    }
    if (level !== true || !isSteady) plot.fill("wave", left, right, top + BAR - 3, 2);
    plot.fill("wave", left, left + 1, top + 1, BAR - 2);
    if (!isSteady) plot.label("ink", [words], left, right, top + BAR / 2 + 1);
  },
  log: tick("faint", ({ content }) => content.text),
  restart: tick("warning", ({ content: { label, text } }) => `${label}: ${text}`),
};

/** @type {(plot: Plot, left: number, right: number, top: number) => void} */
function drawLeftOut(plot, left, right, top) {
  plot.fill("card", left, right, top, BAR);
  plot.label("faint", ["left out of the report", "left out"], left, right, top + BAR / 2 + 1);
}

export class Lanes {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {HTMLCanvasElement} strip Shows the whole case, and where the view is in it.
   * @param {Moments} moments
   * @param {Trace} trace It has the last lane.
   */
  constructor(canvas, strip, moments, trace) {
    this.canvas = canvas;
    this.strip = strip;
    this.moments = moments;
    this.trace = trace;
    const shown = moments.lanes.filter(({ kind, rows }) => rows.length > 0 || kind === "output");
    this.lanes = Object.keys(PAINTERS).flatMap((kind) => shown.filter((lane) => lane.kind === kind));
    this.marks = STATUSES.map((status) => trace.findings.filter((finding) => finding.status === status));
    canvas.style.height = `${AXIS_HEIGHT + (this.lanes.length + 1) * LANE_HEIGHT}px`;
  }

  get gutter() {
    return this.canvas.clientWidth < 600 ? 62 : 84;
  }

  /**
   * @param {Viewport} view
   * @param {Moment} [chosen]
   */
  draw(view, chosen) {
    const plot = new Plot(this.canvas, view.from, view.to, this.gutter);
    /** @param {number} place */
    const topOf = (place) => AXIS_HEIGHT + place * LANE_HEIGHT;
    drawAxis(plot);
    const { failure, failedStep } = this.moments;
    const tone = failure?.content.status ?? "fail";
    if (failure && failedStep) plot.fill(tone, plot.x(failedStep.start), plot.x(failure.start), AXIS_HEIGHT, plot.height, 0.08);
    this.lanes.forEach((lane, place) => this.#drawLane(plot, lane, topOf(place)));
    this.#drawBus(plot, topOf(this.lanes.length));
    plot.each(this.moments.rowsOf("restart"), startOf, startOf, (_, x) => plot.fill("warning", x, x + 1, AXIS_HEIGHT, plot.height, 0.6));
    if (failure) plot.fill(tone, plot.x(failure.start) - 1, plot.x(failure.start) + 2, AXIS_HEIGHT, plot.height);
    if (chosen) drawCursor(plot, chosen.at);
    const room = Math.floor((plot.gutter - 6) / plot.letter);
    const names = [...this.lanes.map(({ name }) => (name.length > room ? `${name.slice(0, room - 1)}…` : name)), "bus"];
    drawGutter(plot, names.map((name, place) => [name, topOf(place) + BAR / 2]));
    this.#drawStrip(view);
  }

  /** @type {(plot: Plot, lane: Lane, top: number) => void} */
  #drawLane(plot, { kind, rows }, top) {
    // An output is inactive until its first change.
    if (kind === "output") plot.fill("wave", plot.x(0), plot.x(rows[0]?.start ?? this.moments.end), top + BAR - 3, 2);
    plot.each(rows, startOf, endOf, (row, left, right) => {
      // This one may stand for others up to a pixel later.
      if (right - left < 2) right++;
      if (row.content.count) drawLeftOut(plot, left, right, top);
      else PAINTERS[kind]?.(plot, row, left, right, top);
    });
  }

  /** @type {(plot: Plot, top: number) => void} */
  #drawBus(plot, top) {
    const { frames, holes } = this.trace;
    plot.each(holes, startOf, endOf, ({ omitted }, left, right) => omitted && drawLeftOut(plot, left, right, top));
    plot.each(frames, startOf, endOf, (_, left, right) => plot.fill("faint", left, right + 1, top + 6, 6, 0.5), 2);
    for (const marks of this.marks) plot.each(marks, timeOf, timeOf, ({ status }, x) => plot.fill(status, x - 1, x + 2, top, BAR), 2);
  }

  /** @param {Viewport} view */
  #drawStrip(view) {
    const plot = new Plot(this.strip, view.least, view.most, this.gutter);
    for (const [id, colour, top] of /** @type {const} */ ([["step", "link", 3], ["picture", "lamp", 10]])) {
      plot.each(this.moments.rowsOf(id), startOf, startOf, (_, x) => plot.fill(colour, x, x + 1, top, 5));
    }
    for (const { start, content } of this.moments.rowsOf("failure")) {
      plot.fill(content.status ?? "fail", plot.x(start) - 1, plot.x(start) + 2, 0, plot.height);
    }
    drawWindow(plot, view);
  }

  /**
   * The row that starts under the pointer or lasts there, or else only the time.
   * @param {Pointer} pointer
   * @returns {Moment}
   */
  momentUnder({ time, y, perPixel }) {
    const at = Math.max(Math.min(0, this.moments.start), Math.min(time, this.moments.end));
    const { kind, rows } = this.lanes[Math.floor((y - AXIS_HEIGHT) / LANE_HEIGHT)] ?? { rows: [] };
    const [before, after] = [lastBy(rows, time), rows[countUpTo(rows.length, (place) => rows[place].start, time)]];
    const [behind, ahead] = [time - (before?.start ?? -Infinity), (after?.start ?? Infinity) - time].map((gap) => gap / perPixel);
    // An output's level is read at a time, but a box or a label belongs to its row.
    const reach = kind === "step" || kind === "picture" ? Infinity : kind === "output" ? ROW_REACH : 12 * ROW_REACH;
    const row = ahead < Math.min(behind, ROW_REACH) ? after : behind <= reach ? before : undefined;
    return { at: row?.start ?? at, row };
  }

  /**
   * The place of the violation under the pointer, or -1.
   * @param {Pointer} pointer
   */
  violationUnder({ time, y, perPixel }) {
    const { findings } = this.trace;
    const place = countUpTo(findings.length, (each) => findings[each].at, time + ROW_REACH * perPixel) - 1;
    const isOnTheBus = y >= AXIS_HEIGHT + this.lanes.length * LANE_HEIGHT;
    return isOnTheBus && findings[place]?.at >= time - ROW_REACH * perPixel ? place : -1;
  }
}
