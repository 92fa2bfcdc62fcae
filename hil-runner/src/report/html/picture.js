// Lights the drawing of a panel that `picture.rs` made.

import { find } from "./dom.js";

/** @typedef {{digits: string, control: string, off: boolean, glow: number, lit: string, unknown: string}} Look */

/** @type {Look} */
const UNSEEN = { digits: "", control: "", off: false, glow: 100, lit: "0", unknown: "0" };

export class Picture {
  /** @param {HTMLTemplateElement} drawing */
  constructor(drawing) {
    this.root = find(document.importNode(drawing.content, true), ".picture", HTMLElement);
    this.parts = [...this.root.querySelectorAll("[data-leds]")].map((part) => ({ part, leds: BigInt(`0x${part.getAttribute("data-leds")}`) }));
  }

  /**
   * @param {string} words
   * @param {Look} [look] Without one, the words say why.
   */
  show(words, look) {
    const { off, glow, lit, unknown } = look ?? UNSEEN;
    const [litLeds, unknownLeds] = [lit, unknown].map((hex) => BigInt(`0x${hex}`));
    for (const { part, leds } of this.parts) {
      const isLit = part.classList.toggle("lit", (leds & litLeds) !== 0n);
      part.classList.toggle("unknown", !isLit && (leds & unknownLeds) !== 0n);
    }
    this.root.classList.toggle("off", off);
    this.root.style.setProperty("--glow", `${glow}%`);
    this.root.setAttribute("aria-label", words);
    find(this.root, "small", HTMLElement).textContent = look?.control ?? words;
  }
}
