// Unpacks what `timeline.rs` wrote into lanes, and into one list in order of time.

import { formatMoment } from "./time.js";
import { countUpTo, sampleTimes } from "./trace.js";

/**
 * @typedef {"step" | "input" | "picture" | "output" | "log" | "restart" | "failure"} Kind
 * @typedef {object} Words
 * @property {string} label
 * @property {string} text
 * @property {string} [aside] A step's line, or a key's place.
 * @property {import("./trace.js").Status} [status] Of the failure and its step.
 * @property {number} [step] The number of a step, or of the failure's.
 * @property {number} [until] The end of a step, or of the rows that are left out.
 * @property {number} [count] How many rows are left out here.
 * @property {[level: boolean | null, words: string]} [reading] Of an output.
 * @property {import("./picture.js").Look} [look] Of a picture.
 * @typedef {{id: string, kind: Kind, name: string, rows: Row[]}} Lane
 * @typedef {{lane: Lane, number: number, order: number, start: number, end: number, content: Words}} Row
 *   It has its number in its lane and its order among all. It ends where its lane's next row starts.
 * @typedef {{at: number, row?: Row}} Moment
 * @typedef {{id: string, kind: Kind, name: string, steps: number[], places: number[], contents: Words[]}} PackedLane
 */

/** An address has times in nanoseconds, and hours into a test their fractions are rounded. */
const ADDRESS_SLACK = 500;

/** @type {(rows: Row[], time: number) => Row | undefined} */
export function lastBy(rows, time) {
  return rows[countUpTo(rows.length, (place) => rows[place].start, time) - 1];
}

/** @param {PackedLane} packed */
function unpackLane({ id, kind, name, steps, places, contents }) {
  const times = sampleTimes(steps);
  /** @type {Lane} */
  const lane = { id, kind, name, rows: [] };
  let next = 1;
  lane.rows = places.map((place, index) => {
    const content = contents[place];
    const number = kind === "step" ? (content.step ?? next) : next;
    next += content.count ?? 1;
    return { lane, number, order: 0, start: times[index], end: times[index + 1] ?? Infinity, content };
  });
  return lane;
}

export class Moments {
  /** @param {[followed: number, PackedLane[]]} data */
  constructor([followed, lanes]) {
    this.lanes = lanes.map(unpackLane);
    // The sort is stable, so rows at one instant keep the order of their lanes.
    this.rows = this.lanes.flatMap((lane) => lane.rows).sort((a, b) => a.start - b.start);
    this.rows.forEach((row, order) => (row.order = order));
    /** Up to when the bus was followed. */
    this.followed = followed;
    this.start = this.rows[0]?.start ?? followed;
    const lasts = this.lanes.flatMap((lane) => lane.rows.slice(-1));
    this.end = Math.max(followed, ...lasts.map((row) => row.content.until ?? row.start));
    for (const row of lasts) row.end = this.end;
    /** @type {Row | undefined} */
    this.failure = this.rowsOf("failure")[0];
    this.failedStep = this.rowsOf("step").find((row) => row.content.status);
  }

  /** @param {string} id */
  rowsOf(id) {
    return this.lanes.find((lane) => lane.id === id)?.rows ?? [];
  }

  /**
   * The moment that an address names, or why there is none. `undefined` if it names nothing of the timeline.
   * @param {URLSearchParams} state
   * @returns {Moment | string | undefined}
   */
  named(state) {
    const lane = this.lanes.find(({ id }) => state.has(id));
    if (lane) {
      const { id, kind, name, rows } = lane;
      const number = Number(state.get(id));
      const row = rows[countUpTo(rows.length, (place) => rows[place].number, number) - 1];
      const isThere = row && Number.isInteger(number) && number < row.number + (row.content.count ?? 1);
      return isThere ? { at: row.start, row } : `There is no ${kind === "output" ? `${name} change` : name} ${state.get(id)} in this case.`;
    }
    if (!state.has("at")) return undefined;
    const at = parseFloat(state.get("at") ?? "") * 1e3;
    if (!(at >= Math.min(0, this.start) && at <= this.end + ADDRESS_SLACK)) {
      return `There is no moment at ${state.get("at")} ns; this case ends at ${formatMoment(this.end)}.`;
    }
    const row = lastBy(this.rowsOf(state.get("in") ?? ""), at + ADDRESS_SLACK);
    return { at: row?.start ?? at, row };
  }
}
