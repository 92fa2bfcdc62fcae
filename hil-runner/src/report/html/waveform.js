// Draws the lines, the decoded traffic and the violations.

import { SIGNS } from "./dom.js";
import { Plot, drawAxis, drawCursor, drawGutter, drawWindow, endOf, startOf } from "./plot.js";
import { formatPlace, formatTime } from "./time.js";
import { countUpTo, edgesUpTo, hex, levelAfter } from "./trace.js";

/** @import { Finding, Frame, Line, Status, Trace } from "./trace.js" */
/** @import { Viewport } from "./viewport.js" */

/** The width of the lanes' names. */
const GUTTER = 46;

/** The top of each lane, in the 276 pixels that `viewer.css` gives. */
const LANES = { interval: 22, marks: 58, lines: [80, 120, 160], bits: 195, bytes: 218, frames: 246 };
const [SWING, BOX] = [26, 22];

/** How far a violation's sign reaches to each side of its edge. */
export const SIGN_REACH = 6;

/** The line whose edge ends a rule's interval. For the other rules it is STB. */
const LINE_OF_RULE = new Map(Object.entries({ "pw-clk": 1, "clk-period": 1, setup: 1, wait: 1, "slow-read": 1, "stray-clock": 1, hold: 2 }));

/** The most severe is last, so that it is drawn on top. @type {Status[]} */
export const STATUSES = ["warning", "undecided", "fail"];

/** @type {(finding: Finding) => number} */
export const timeOf = (finding) => finding.at;

/**
 * @param {Plot} plot
 * @param {Line} line
 * @param {number} top
 * @param {number} start When the capture starts.
 */
function drawLine(plot, line, top, start) {
  let [count, left] = [edgesUpTo(line, plot.from), plot.x(start)];
  for (;;) {
    const next = line.edges[count] ?? Infinity;
    const x = plot.x(next);
    const high = levelAfter(line, count);
    if (x > left) {
      if (high) plot.fill("wave", left, x, top, SWING, 0.1);
      plot.fill("wave", left, x + 1, high ? top : top + SWING - 2, 2);
    }
    if (next > plot.to) return;
    const after = Math.max(count + 1, edgesUpTo(line, plot.from + (x + 0.5 - GUTTER) * plot.perPixel));
    plot.fill("wave", x, x + 1, top, SWING);
    [count, left] = [after, x + 1];
  }
}

/**
 * @param {Plot} plot
 * @param {Trace} trace
 * @param {Frame} frame
 */
function drawBytes(plot, trace, frame) {
  const [, clk, dio] = trace.lines;
  const { first, count } = trace.clocksOf(frame);
  const { bytes, blurred } = frame.content;
  /** @param {number} time */
  const byteAt = (time) => Math.max(0, Math.floor((edgesUpTo(clk, time) - first - 1) / 16));
  for (let byte = byteAt(plot.from); byte * 8 < count; ) {
    const bits = Math.min(8, count - byte * 8);
    const [start, end] = trace.spanOfBits(frame, first + 16 * byte, bits);
    if (start > plot.to) return;
    const [left, right] = [plot.x(start), plot.x(end)];
    const value = byte < bytes.length ? hex(bytes[byte]) + (blurred ? "?" : "") : "";
    plot.fill("wave", left + 1, Math.max(right - 1, left + 2), LANES.bytes, BOX, 0.16);
    plot.label("ink", [value || (bits < 8 ? `${bits} of 8 bits` : "")], left, right, LANES.bytes + BOX / 2 + 1);
    const rises = clk.edges.subarray(first + 16 * byte);
    const roomy = (rises[2 * (bits - 1)] - rises[0]) / plot.perPixel >= (bits - 1) * (plot.letter + 2);
    for (let bit = 0; roomy && bit < bits; bit++) {
      const rise = rises[2 * bit];
      plot.text("faint", String(levelAfter(dio, edgesUpTo(dio, rise))), plot.x(rise), LANES.bits + 10, "center");
    }
    byte = Math.max(byte + 1, byteAt(end + 2 * plot.perPixel));
  }
}

/**
 * @param {Plot} plot
 * @param {Trace} trace
 * @param {Frame | undefined} selected
 */
function drawFrames(plot, trace, selected) {
  plot.each(trace.frames, startOf, endOf, (frame, left, right) => {
    // This one may stand for others up to a pixel later.
    if (right - left < 3) return plot.fill("link", left, right + 1, LANES.frames, BOX);
    plot.fill("link", left, right, LANES.frames, BOX, 0.16);
    if (right - left < 16) return;
    const { kind, words, blurred } = frame.content;
    const name = `${frame.change ? "≠ " : ""}${frame.index} ${kind}${blurred ? " (blurred)" : ""}`;
    const room = Math.floor((Math.min(right, plot.width) - Math.max(left, GUTTER) - 8) / plot.letter);
    const whole = `${name}: ${words}`;
    const texts = room > name.length + 8 ? [whole, `${whole.slice(0, room - 1)}…`] : [name, String(frame.index)];
    plot.label("ink", texts, left, right, LANES.frames + BOX / 2 + 1);
    drawBytes(plot, trace, frame);
  });
  plot.each(trace.changedFrames, startOf, endOf, (_, left, right) => {
    plot.fill("fail", left, right + 1, LANES.frames, BOX, 0.14);
    plot.fill("fail", left - 1, right + 2, LANES.frames - 3, 3);
  });
  if (selected) plot.fill("link", plot.x(selected.start), plot.x(selected.end) + 1, LANES.frames + BOX, 3);
}

/**
 * @param {Plot} plot
 * @param {Trace} trace
 */
function drawHoles(plot, trace) {
  const top = LANES.lines[0] - 2;
  plot.each(trace.holes, startOf, endOf, ({ omitted }, left, right) => {
    if (right - left < 6) return;
    // The last level that is known stays in sight.
    plot.fill("card", left + 4, right, top, LANES.bits - top);
    const texts = omitted ? ["left out of the report", "left out"] : ["no data in the capture", "gap"];
    plot.label("faint", texts, left, right, LANES.lines[1] + SWING / 2);
  });
}

/**
 * @param {Plot} plot
 * @param {Finding} finding
 * @param {boolean} signed
 */
function drawMark(plot, { at, rule, status }, signed) {
  const x = plot.x(at);
  const top = LANES.lines[LINE_OF_RULE.get(rule) ?? 0];
  if (signed) {
    plot.fill(status, x - SIGN_REACH, x + SIGN_REACH + 1, LANES.marks, 14);
    plot.text("paper", SIGNS[status], x + 0.5, LANES.marks + 8, "center");
    plot.fill(status, x, x + 1, LANES.marks, top - LANES.marks, 0.35);
  } else {
    plot.fill(status, x - 1, x + 2, LANES.marks + 15, 3);
    plot.fill(status, x, x + 2, top - 3, SWING + 6);
  }
}

/**
 * The time that is allowed for DIO to rise, as a ramp from its edge.
 * @param {Plot} plot
 * @param {number} edge
 * @param {number} risen
 */
function drawRise(plot, edge, risen) {
  const [left, right, top] = [plot.x(edge), plot.x(risen), LANES.lines[2]];
  for (let x = left; x <= right; x++) {
    const time = plot.from + (x - GUTTER) * plot.perPixel;
    const height = SWING * Math.max(0, Math.min((time - edge) / (risen - edge), 1));
    plot.fill("warning", x, x + 1, top + SWING - height, height);
  }
  const text = `rise ${formatTime(risen - edge)}`;
  const width = text.length * plot.letter;
  const x = left - 6 - width >= GUTTER ? left - 6 - width : right + 6;
  plot.fill("paper", x - 2, x + width + 2, top + 6, 14);
  plot.text("warning", text, x, top + 14);
}

/**
 * Shades what a finding is about. An interval and its limit are drawn from the same start.
 * @param {Plot} plot
 * @param {Trace} trace
 * @param {Finding} finding
 */
function drawSelected(plot, trace, finding) {
  const { rule, status, measured, limit } = finding;
  const [start, end] = trace.spanOf(finding);
  const allowance = trace.allowanceOf(finding);
  if (Math.max(end, start + (limit ?? 0)) < plot.from || Math.min(start - allowance, end) > plot.to) return;
  const left = plot.x(start);
  const depth = LANES.frames - LANES.interval - 4;
  plot.fill(status, left, plot.x(end) + 1, LANES.interval, depth, 0.14);
  /** @type {(colour: string, until: number, text: string, y: number) => void} */
  const dimension = (colour, until, text, y) => {
    const right = plot.x(until);
    const [far, width] = [Math.max(left, right) + 6, text.length * plot.letter];
    const x = far + width <= plot.width ? far : Math.max(GUTTER + 4, Math.min(left, right) - 6 - width);
    plot.fill("paper", x - 2, x + width + 2, y - 7, 14);
    plot.text(colour, text, x, y + 1);
    plot.fill(colour, left, right, y - 1, 2);
    for (const x of [left, right]) plot.fill(colour, x, x + 1, y - 5, 10);
  };
  if (measured === null || limit === null) return dimension(status, end, rule, LANES.interval + 16);
  const due = plot.x(start + limit);
  for (let y = LANES.interval + 30; y < LANES.bits; y += 7) plot.fill("ink", due, due + 1, y, 4);
  if (allowance) drawRise(plot, start - allowance, start);
  const doubt = trace.resolution && plot.width > 500 ? ` (+-${formatTime(trace.resolution)})` : "";
  dimension(status, end, `${rule} ${formatTime(measured)}${doubt}`, LANES.interval + 8);
  dimension("ink", start + limit, `limit ${formatTime(limit)}`, LANES.interval + 24);
}

/**
 * Measures the pulse under the pointer.
 * @param {Plot} plot
 * @param {Trace} trace
 * @param {{time: number, y: number}} pointer
 */
function drawPulse(plot, trace, { time, y }) {
  const lane = LANES.lines.findIndex((top) => Math.abs(y - top - SWING / 2) < SWING * 0.75);
  if (lane < 0) return;
  const count = edgesUpTo(trace.lines[lane], time);
  const { [count - 1]: start, [count]: end } = trace.lines[lane].edges;
  const hole = trace.holes[countUpTo(trace.holes.length, (place) => trace.holes[place].end, start)];
  if (!(end - start > 3 * plot.perPixel) || hole?.start < end) return;
  const [text, middle] = [formatTime(end - start), LANES.lines[lane] + SWING / 2];
  const half = (text.length * plot.letter) / 2 + 4;
  const [left, right] = [plot.x(start), plot.x(end)];
  const x = Math.min(right - left > 3 * half ? plot.x(time) : right + half + 4, plot.width - half);
  plot.fill("ink", left, right, middle, 1);
  plot.fill("ink", x - half, x + half, middle - 8, 17);
  plot.text("paper", text, x, middle + 1, "center");
}

export class Waveform {
  gutter = GUTTER;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {HTMLCanvasElement} strip Shows the whole capture, and where the view is in it.
   * @param {Trace} trace
   */
  constructor(canvas, strip, trace) {
    this.canvas = canvas;
    this.strip = strip;
    this.trace = trace;
    this.marks = STATUSES.map((status) => trace.findings.filter((finding) => finding.status === status));
    /** For each status and line, so that one line's mark never stands in for another's. */
    this.marksByLine = this.marks.flatMap((marks) => {
      return trace.lines.map((_, line) => marks.filter(({ rule }) => (LINE_OF_RULE.get(rule) ?? 0) === line));
    });
  }

  /**
   * @param {Viewport} view
   * @param {{finding?: Finding, frame?: Frame, at?: number, pointer?: {time: number, y: number}}} selected
   */
  draw(view, { finding, frame, at, pointer }) {
    const { trace } = this;
    const plot = new Plot(this.canvas, view.from, view.to, GUTTER);
    drawAxis(plot);
    trace.lines.forEach((line, lane) => drawLine(plot, line, LANES.lines[lane], trace.start));
    drawHoles(plot, trace);
    drawFrames(plot, trace, frame);
    if (view.to > trace.unmarked) {
      plot.text("faint", `not all marked after ${formatPlace(trace.unmarked)}`, plot.width - 6, LANES.interval + 8, "right");
    }
    if (finding) drawSelected(plot, trace, finding);
    if (at !== undefined) drawCursor(plot, at);
    for (const marks of this.marksByLine) {
      plot.each(marks, timeOf, timeOf, (mark) => drawMark(plot, mark, false));
      plot.each(marks, timeOf, timeOf, (mark) => drawMark(plot, mark, true), 15);
    }
    if (pointer) drawPulse(plot, trace, pointer);
    drawGutter(plot, [
      ...trace.lines.map(({ name }, lane) => /** @type {[string, number]} */ ([name, LANES.lines[lane] + SWING / 2])),
      ["bit", LANES.bits + 9],
      ["byte", LANES.bytes + BOX / 2],
      ["frame", LANES.frames + BOX / 2],
    ]);
    this.#drawStrip(view);
  }

  /** @param {Viewport} view */
  #drawStrip(view) {
    const plot = new Plot(this.strip, view.least, view.most, GUTTER);
    plot.each(this.trace.frames, startOf, endOf, (_, left, right) => plot.fill("faint", left, right + 1, 14, 6));
    plot.each(this.trace.changedFrames, startOf, endOf, (_, left, right) => plot.fill("fail", left - 1, right + 2, 14, 6));
    for (const marks of this.marks) {
      plot.each(marks, timeOf, timeOf, ({ status }, x) => plot.fill(status, x - 1, x + 2, 4, 6), 2);
    }
    drawWindow(plot, view);
  }
}

/**
 * Whether a height on the waveform is in the lane of the violations' signs.
 * @param {number} y
 */
export function isOnMarks(y) {
  return y >= LANES.marks - 4 && y < LANES.lines[0];
}
