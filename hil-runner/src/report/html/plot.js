// Drawing against time, for the waveform and the timeline. Every loop skips to the next pixel by
// binary search, so a redraw costs the same for a hundred things as for a million.

import { formatTime, roundStep } from "./time.js";
import { countUpTo } from "./trace.js";

/** @import { Viewport } from "./viewport.js" */

const COLOURS = ["paper", "card", "rule", "ink", "faint", "link", "wave", "board", "lamp", "unlit", "warning", "undecided", "fail"];

/** A canvas that shows the times `from` to `to`, right of the gutter. */
export class Plot {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number} from
   * @param {number} to
   * @param {number} gutter The width of the lanes' names.
   */
  constructor(canvas, from, to, gutter) {
    this.gutter = gutter;
    this.from = from;
    this.to = to;
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    this.perPixel = (to - from) / Math.max(1, this.width - this.gutter);
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const style = getComputedStyle(canvas);
    this.colours = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.font = `12px ${style.getPropertyValue("--mono")}`;
    this.pen.textBaseline = "middle";
    this.letter = this.pen.measureText("0").width;
    this.fill("paper", 0, this.width, 0, this.height);
  }

  /** @param {number} time */
  x(time) {
    return Math.round(Math.max(0, Math.min(this.gutter + (time - this.from) / this.perPixel, this.width + 20)));
  }

  /** @type {(colour: string, left: number, right: number, top: number, height: number, alpha?: number) => void} */
  fill(colour, left, right, top, height, alpha = 1) {
    this.pen.globalAlpha = alpha;
    this.pen.fillStyle = this.colours[colour];
    this.pen.fillRect(left, top, right - left, height);
    this.pen.globalAlpha = 1;
  }

  /** @type {(colour: string, text: string, x: number, y: number, align?: CanvasTextAlign) => void} */
  text(colour, text, x, y, align = "left") {
    this.pen.fillStyle = this.colours[colour];
    this.pen.textAlign = align;
    this.pen.fillText(text, x, y);
  }

  /**
   * Writes the first of `texts` that fits the visible part of a box.
   * @type {(colour: string, texts: string[], left: number, right: number, y: number) => void}
   */
  label(colour, texts, left, right, y) {
    [left, right] = [Math.max(left, this.gutter), Math.min(right, this.width)];
    const text = texts.find((text) => text.length * this.letter + 2 <= right - left);
    if (text) this.text(colour, text, (left + right) / 2, y, "center");
  }

  /**
   * Visits the things in view, but only the first of those that end within `gap` pixels of each other.
   * @template T
   * @param {ArrayLike<T>} things In order of time.
   * @param {(thing: T) => number} start
   * @param {(thing: T) => number} end
   * @param {(thing: T, left: number, right: number) => void} visit
   */
  each(things, start, end, visit, gap = 1) {
    /** @param {number} time */
    const firstEndingAfter = (time) => countUpTo(things.length, (place) => end(things[place]), time);
    for (let place = firstEndingAfter(this.from); place < things.length && start(things[place]) <= this.to; ) {
      const thing = things[place++];
      const left = this.x(start(thing));
      visit(thing, left, Math.max(left + 1, this.x(end(thing))));
      place = Math.max(place, firstEndingAfter(end(thing) + gap * this.perPixel));
    }
  }
}

/** @type {(span: {start: number}) => number} */
export const startOf = (span) => span.start;
/** @type {(span: {end: number}) => number} */
export const endOf = (span) => span.end;
/** @param {Plot} plot */
export function drawAxis(plot) {
  const widest = formatTime(Math.max(-plot.from, plot.to), roundStep(plot.perPixel * 60), true).length + 3;
  const step = roundStep(plot.perPixel * Math.max(70, widest * plot.letter));
  const first = Math.floor(plot.from / step);
  for (let tick = 0; (first + tick) * step <= plot.to; tick++) {
    const time = (first + tick) * step;
    const x = plot.x(time);
    plot.fill("rule", x, x + 1, 0, plot.height, 0.55);
    const text = time === 0 ? "0" : formatTime(time, step);
    // Part of a number would read as another.
    if (x >= plot.gutter && x + 4 + text.length * plot.letter <= plot.width) plot.text("faint", text, x + 4, 10);
  }
}

/** @type {(plot: Plot, at: number) => void} */
export function drawCursor(plot, at) {
  const x = plot.x(at);
  plot.fill("link", x, x + 1, 18, plot.height);
  for (let row = 0; row < 4; row++) plot.fill("link", x - 4 + row, x + 5 - row, 17 + row, 1);
}

/** @type {(plot: Plot, names: [name: string, y: number][]) => void} */
export function drawGutter(plot, names) {
  plot.fill("card", 0, plot.gutter, 0, plot.height);
  for (const [name, y] of names) plot.text("ink", name, plot.gutter - 5, y + 1, "right");
}

/**
 * Finishes a strip that shows everything, with the part that is in view.
 * @type {(plot: Plot, view: Viewport) => void}
 */
export function drawWindow(plot, view) {
  const [left, right] = [plot.x(view.from), plot.x(view.to)];
  plot.fill("link", left, right, 0, plot.height, 0.16);
  for (const x of [left, right - 1]) plot.fill("link", x - 1, x + 1, 0, plot.height);
  drawGutter(plot, [["all", plot.height / 2]]);
}

/**
 * Returns a way to ask for a redraw, which comes once in a frame, and also when the canvas changes.
 * @type {(canvas: HTMLCanvasElement, draw: () => void) => () => void}
 */
export function keepDrawn(canvas, draw) {
  let isDue = false;
  const redraw = () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      if (canvas.clientWidth > 0) draw();
    });
  };
  new ResizeObserver(redraw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  return redraw;
}
