// Shows a state of the judge's model of the chip.

import { element, find, instantiate } from "./dom.js";
import { Picture } from "./picture.js";
import { hex } from "./trace.js";

/** @import { Panel, Trace } from "./trace.js" */

const CELLS = {
  lit: ["●", "lit"],
  held: ["○", "set, but not known to be lit"],
  dark: ["·", "dark"],
  unknown: ["?", "unknown"],
};

/** @type {(panel: Panel, grid: number, segment: number) => string | undefined} */
const bitOf = ({ grids, segments }, grid, segment) => grids[grid]?.[segments.indexOf(segment)];

/** @type {(panel: Panel, grid: number, segment: number) => keyof typeof CELLS} */
function lookOf(panel, grid, segment) {
  const bit = bitOf(panel, grid, segment);
  if (bit === "#") return panel.control?.[0] ? "lit" : "held";
  return bit === "?" ? "unknown" : "dark";
}

/** @type {(panel: Panel, before: Panel) => HTMLElement[]} */
function matrix(panel, before) {
  const numbers = panel.segments.map((segment) => element("th", { scope: "col" }, String(segment)));
  const rows = panel.grids.map((_, grid) => {
    const cells = panel.segments.map((segment) => {
      const look = lookOf(panel, grid, segment);
      const [was, is] = [before, panel].map((state) => bitOf(state, grid, segment));
      // Clearing unknown RAM would box every cell, and say little.
      const changed = was !== is && (was === "#" || is === "#");
      const [sign, name] = CELLS[look];
      return element("td", { class: changed ? `${look} changed` : look, "aria-label": name }, sign);
    });
    return element("tr", {}, element("th", { scope: "row" }, `GRID${grid + 1}`), ...cells);
  });
  return [element("tr", {}, element("th", {}, "SEG"), ...numbers), ...rows];
}

/** @type {(panel: Panel, grid: number) => DocumentFragment} */
function digit(panel, grid) {
  const drawing = instantiate("digit");
  drawing.querySelectorAll("path").forEach((bar, place) => bar.classList.add(lookOf(panel, grid, place + 1)));
  return drawing;
}

/** @param {Panel} panel */
function stateInWords({ control, mode, doubtful }) {
  const parts = [
    control?.[2] ?? "the traffic so far does not show whether the display is on",
    mode ?? "no mode command seen, so the power-on mode is drawn",
    ...(doubtful ? ["blurred bytes went into this, so it may be wrong"] : []),
  ];
  return parts.map((part) => `${part[0].toUpperCase()}${part.slice(1)}.`).join(" ");
}

export class PanelView {
  /**
   * @param {HTMLElement} root
   * @param {Trace} trace
   * @param {HTMLTemplateElement | undefined} drawing Of the user's panel.
   * @param {(place: number) => void} onScrub
   */
  constructor(root, trace, drawing, onScrub) {
    this.root = root;
    this.trace = trace;
    if (drawing && trace.firstPanel.picture) {
      this.picture = new Picture(drawing);
      find(root, ".digits", HTMLElement).append(this.picture.root);
      find(root, ".assumption", HTMLElement).remove();
    }
    this.slider = find(root, "input", HTMLInputElement);
    this.slider.max = String(Math.max(0, trace.frames.length - 1));
    this.slider.addEventListener("input", () => onScrub(this.slider.valueAsNumber));
  }

  /** @param {number} place The transaction to show it after, as a place in the trace's frames. */
  show(place) {
    const { frames, firstPanel } = this.trace;
    const [frame, previous] = [frames[place], frames[place - 1]];
    const panel = frame?.panel ?? firstPanel;
    const before = previous && previous.index !== frame.index - 1 ? panel : (previous?.panel ?? firstPanel);
    /** @param {string} selector */
    const part = (selector) => find(this.root, selector, HTMLElement);
    const when = frame ? `After transaction ${frame.index}` : "Before any transaction";
    part(".when").textContent = when + (frame && place === frames.length - 1 ? ", the last" : "");
    this.slider.value = String(place);
    this.slider.setAttribute("aria-valuetext", when);
    // The dimmest level stays visible. The words give the true duty.
    part(".board").style.setProperty("--glow", `${58 + 6 * (panel.control?.[1] ?? 0)}%`);
    if (this.picture && panel.picture) this.picture.show(...panel.picture);
    else part(".digits").replaceChildren(...panel.grids.map((_, grid) => digit(panel, grid)));
    part("table").replaceChildren(...matrix(panel, before));
    part(".state").textContent = stateInWords(panel);
    part(".ram").textContent = panel.ram.map((byte) => (byte === null ? "??" : hex(byte))).join(" ");
  }
}
