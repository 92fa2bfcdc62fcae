// Unpacks what `trace.rs` wrote into sorted arrays of times, which drawing can search.

/**
 * @typedef {"fail" | "undecided" | "warning"} Status
 * @typedef {{kind: string, words: string, bytes: number[], clocks: number, cut: boolean, blurred: boolean}} Content
 * @typedef {{segments: number[], grids: string[], ram: (number | null)[], mode: string | null,
 *   control: [on: boolean, brightness: number, words: string] | null, doubtful: boolean,
 *   picture: [words: string, import("./picture.js").Look] | null}} Panel
 * @typedef {{rule: string, status: Status, message: string, at: number, measured: number | null,
 *   limit: number | null, frame: number, byte: number | null, bit: number | null}} Finding
 * @typedef {{steps: number[], levels: number[], frames: number[][], contents: Content[],
 *   panels: Panel[], findings: Finding[], unmarked: number | null, changes: [index: number, keyof typeof CHANGES][],
 *   resolution: number, dioRise: number}} Data
 * @typedef {{index: number, start: number, end: number, content: Content, panel: Panel, change?: string}} Frame
 * @typedef {{name: string, first: number, edges: Float64Array}} Line A level, and the times when it flips.
 * @typedef {{start: number, end: number, omitted: boolean}} Hole
 */

const [BEFORE_GAP, BEFORE_OMISSION] = [8, 16];

const CHANGES = {
  differs: "differs from the snapshot",
  "follows-missing": "the snapshot has more before it",
  "precedes-missing": "the snapshot has more after it",
};

/**
 * How many of a sorted list's keys are at most `limit`.
 * @param {number} length
 * @param {(place: number) => number} key
 * @param {number} limit
 */
export function countUpTo(length, key, limit) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (key(middle) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * @param {Line} line
 * @param {number} time
 */
export function edgesUpTo({ edges }, time) {
  return countUpTo(edges.length, (place) => edges[place], time);
}

/**
 * @param {Line} line
 * @param {number} count
 */
export function levelAfter(line, count) {
  return (line.first + count) & 1;
}

/** @param {number[]} steps */
export function sampleTimes(steps) {
  // A number holds every picosecond only up to 2.5 hours. Two sums keep rounding from building up.
  const times = new Float64Array(steps.length);
  let [coarse, fine] = [0, 0];
  for (let place = 0; place < steps.length; place++) {
    const rest = steps[place] % 2 ** 20;
    coarse += steps[place] - rest;
    fine += rest;
    times[place] = coarse + fine;
  }
  return times;
}

/** @param {string} packed What `pack.rs` wrote. */
export function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

export class Trace {
  /** @param {Data} data */
  constructor({ steps, levels, frames, contents, panels, findings, unmarked, changes, resolution, dioRise }) {
    const times = sampleTimes(steps);
    this.start = times[0] ?? 0;
    this.end = times.at(-1) ?? 0;
    this.resolution = resolution;
    this.dioRise = dioRise;
    this.findings = findings;
    this.unmarked = unmarked ?? Infinity;
    this.firstPanel = panels[0];
    const changed = new Map(changes.map(([index, change]) => [index, CHANGES[change]]));
    /** @type {Frame[]} */
    this.frames = frames.map(([index, start, end, content, panel]) => {
      return { index, start, end, content: contents[content], panel: panels[panel], change: changed.get(index) };
    });
    this.changedFrames = this.frames.filter((frame) => frame.change);
    /** @type {Line[]} */
    this.lines = ["STB", "CLK", "DIO"].map((name, bit) => {
      const edges = new Float64Array(times.length);
      let count = 0;
      for (let place = 1; place < times.length; place++) {
        if (((levels[place] ^ levels[place - 1]) >> bit) & 1) edges[count++] = times[place];
      }
      return { name, first: (levels[0] >> bit) & 1, edges: edges.slice(0, count) };
    });
    /** When the quiet before the first edge ends. A target takes milliseconds to boot. */
    this.firstActivity = Math.min(this.frames[0]?.start ?? this.end, ...this.lines.map(({ edges }) => edges[0] ?? this.end));
    /** @type {Hole[]} */
    this.holes = [];
    for (let place = 0; place < times.length - 1; place++) {
      if (levels[place] & (BEFORE_GAP | BEFORE_OMISSION)) {
        this.holes.push({ start: times[place], end: times[place + 1], omitted: levels[place] >= BEFORE_OMISSION });
      }
    }
  }

  /**
   * The hole that a time lies inside, if any.
   * @param {number} time
   */
  holeAt(time) {
    const hole = this.holes[countUpTo(this.holes.length, (place) => this.holes[place].end, time)];
    return hole?.start < time ? hole : undefined;
  }

  /**
   * The place in `frames` of the last one that starts by `time`, or -1.
   * @param {number} time
   */
  frameAt(time) {
    return countUpTo(this.frames.length, (place) => this.frames[place].start, time) - 1;
  }

  /**
   * The place of a frame by its number, or of the one before if it was left out, or -1.
   * @param {number} index
   */
  frameNumbered(index) {
    return countUpTo(this.frames.length, (place) => this.frames[place].index, index) - 1;
  }

  /**
   * Where a frame's bits lie among the edges of CLK: bit `n` is read at edge `first + 2 * n`.
   * Bits can be counted only from a whole frame's start, and up to a hole.
   * @param {Frame} frame
   */
  clocksOf({ start, end, content }) {
    const clk = this.lines[1];
    const holesBefore = countUpTo(this.holes.length, (place) => this.holes[place].end, start);
    // CLK may rise as STB falls, but a new level at the end of a hole is no edge.
    const before = edgesUpTo(clk, this.holes[holesBefore - 1]?.end === start ? start : start - 0.5);
    const first = before + levelAfter(clk, before);
    const hole = this.holes[holesBefore];
    const seen = Math.ceil((edgesUpTo(clk, Math.min(end, hole?.start ?? end)) - first) / 2);
    return { first, count: content.cut ? 0 : Math.max(0, Math.min(content.clocks, seen)) };
  }

  /**
   * The time that some bits take: from the fall before the first one's rise to the fall after the last's.
   * @param {Frame} frame
   * @param {number} first The edge of CLK that reads the first.
   * @param {number} count
   * @returns {[number, number]}
   */
  spanOfBits(frame, first, count) {
    const { edges } = this.lines[1];
    const last = first + 2 * (count - 1);
    return [Math.max(frame.start, edges[first - 1] ?? -Infinity), Math.min(frame.end, edges[last + 1] ?? Infinity)];
  }

  /**
   * The time between DIO's edge and the start of a finding's interval, which is allowed for a slow rise.
   * @param {Finding} finding
   */
  allowanceOf({ rule, at }) {
    const dio = this.lines[2];
    return rule === "setup" && levelAfter(dio, edgesUpTo(dio, at)) ? this.dioRise : 0;
  }

  /**
   * What a finding is about: its interval, else its byte, else its frame, else its edge.
   * @param {Finding} finding
   * @returns {[number, number]}
   */
  spanOf({ at, measured, byte, frame: index }) {
    if (measured !== null) return [at - measured, at];
    const frame = this.frames[this.frameNumbered(index)];
    if (frame?.start !== at) return [at, at];
    const { first, count } = this.clocksOf(frame);
    if (byte === null || byte * 8 >= count) return [frame.start, frame.end];
    return this.spanOfBits(frame, first + 16 * byte, Math.min(8, count - byte * 8));
  }
}

/** @param {number} byte */
export function hex(byte) {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}
