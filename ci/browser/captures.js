// Makes captures, and their reports with `hil check`.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

/** A VCD in nanoseconds, with traffic that is legal unless it is told otherwise. */
export class Capture {
  #lines = ["#0 1! 1@ 1%"];
  #dio = 1;
  now = 0;
  edges = 0;

  #edge(after, change) {
    this.now += after;
    this.edges++;
    this.#lines.push(`#${this.now} ${change}`);
  }

  /** `phase` gives the length of each bit's low phase. */
  frame(bytes, phase = () => 625) {
    this.#edge(2500, "0!");
    for (let bit = 0; bit < bytes.length * 8; bit++) {
      const level = (bytes[bit >> 3] >> bit % 8) & 1;
      this.#edge(750, "0@");
      const settling = level === this.#dio ? 0 : 125;
      if (settling) this.#edge(settling, `${(this.#dio = level)}%`);
      this.#edge(phase(bit) - settling, "1@");
    }
    this.#edge(1500, "1!");
    return this;
  }

  /** STB is unknown for a while. */
  gap() {
    this.#edge(5000, "x!");
    this.#edge(50_000, "1!");
    return this;
  }

  vcd(strobe = "STB") {
    const wires = [`! ${strobe}`, "@ CLK", "% DIO"].map((wire) => `$var wire 1 ${wire} $end`);
    return ["$timescale 1 ns $end", ...wires, "$enddefinitions $end", ...this.#lines, `#${this.now + 1000}\n`].join("\n");
  }
}

/** Saves a capture under a name, checks it for an HK1628, and returns the report's path. */
export function check(name, vcd, status, flags = ["--exact"]) {
  const cwd = process.env.SCRATCH;
  writeFileSync(join(cwd, name), vcd);
  const report = `${name}.html`;
  const ran = spawnSync(process.env.HIL, ["check", name, "--chip=hk1628", `--report=${report}`, ...flags], { cwd, encoding: "utf8" });
  assert.equal(ran.status, status, ran.stdout + ran.stderr);
  return join(cwd, report);
}
