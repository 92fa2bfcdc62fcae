// Times, which are in picoseconds, as text.

const SECOND = 1e12;

/**
 * The unit that suits a time, in picoseconds and by name.
 * @param {number} time
 * @returns {[number, string]}
 */
function unitFor(time) {
  const size = Math.abs(time);
  if (size < 1e7) return [1e3, "ns"];
  if (size < 1e10) return [1e6, "us"];
  return size < SECOND ? [1e9, "ms"] : [SECOND, "s"];
}

/** @type {(unit: number, precision: number) => number} */
const decimalsFor = (unit, precision) => Math.min(12, Math.max(0, Math.ceil(Math.log10(unit / precision) - 1e-9)));

/**
 * Hours, minutes and seconds, as in `2:03.45`.
 * @type {(time: number, decimals: number, padded: boolean) => string}
 */
function formatClock(time, decimals, padded) {
  const size = Math.abs(time);
  const [carry, digits = ""] = ((size % SECOND) / SECOND).toFixed(decimals).split(".");
  const whole = Math.round((size - (size % SECOND)) / SECOND) + Number(carry);
  const fraction = padded ? digits : digits.replace(/0+$/, "");
  /** @param {number} count */
  const figures = (count) => String(Math.floor(count) % 60).padStart(2, "0");
  const minutes = whole < 3600 ? Math.floor(whole / 60) : `${Math.floor(whole / 3600)}:${figures(whole / 60)}`;
  return `${time < 0 ? "-" : ""}${minutes}:${figures(whole)}${fraction && `.${fraction}`}`;
}

/**
 * @param {number} time
 * @param {number} [precision] The smallest difference that must show.
 * @param {boolean} [padded] Keeps the zeros at the end.
 */
export function formatTime(time, precision = Math.abs(time) < 1e3 ? 1 : Math.abs(time) < 1e7 ? 100 : 1e3, padded = false) {
  if (Math.abs(time) >= 60 * SECOND) return formatClock(time, decimalsFor(SECOND, precision), padded);
  const [unit, name] = unitFor(time);
  const number = (time / unit).toFixed(decimalsFor(unit, precision));
  return `${padded ? number : Number(number)} ${name}`;
}

/** @param {number} time Of a step, a picture or a log line, as the terminal has it. */
export function formatMoment(time) {
  return formatClock(time, 4, true);
}

/** @param {number} time Of a place on the wire. It is to the microsecond, but a short time keeps all its figures. */
export function formatPlace(time) {
  if (time >= SECOND) return formatClock(time, 6, true);
  return time < 1e10 ? formatTime(time) : formatTime(time, 1e6, true);
}

/**
 * The shortest step between an axis's ticks that is at least `least`: one that suits a clock, or
 * else 1, 2, 5, 10, 20 and so on.
 * @param {number} least
 */
export function roundStep(least) {
  const unit = least > 3600 * SECOND ? 3600 * SECOND : 1;
  if (least > 10 * SECOND && unit === 1) return SECOND * ([15, 30, 60, 120, 300, 600, 900, 1800].find((step) => step * SECOND >= least) ?? 3600);
  const decade = unit * 10 ** Math.floor(Math.log10(least / unit));
  return decade * ([1, 2, 5].find((factor) => decade * factor >= least) ?? 10);
}
