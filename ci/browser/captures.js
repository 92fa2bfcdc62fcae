// Makes captures, and their reports with `hil check`, `hil run` and `hil test`.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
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

  idle(time) {
    this.now += time;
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

/** The fourth bit's low phase is too short. */
export const onePulseShort = (bit) => (bit === 3 ? 375 : 625);
export const startUp = () => new Capture().frame([0x03]).frame([0x40]).frame([0xc0, 0x3f, 0, 0x06]).frame([0x8a]);

export function hil(words, status) {
  // These failures are meant, so they must not become annotations or fill the job summary.
  const env = { ...process.env, GITHUB_ACTIONS: undefined, GITHUB_STEP_SUMMARY: undefined, XDG_CACHE_HOME: process.env.SKETCH_CACHE };
  const ran = spawnSync(process.env.HIL, words, { cwd: process.env.SCRATCH, env, encoding: "utf8" });
  assert.equal(ran.status, status, ran.stdout + ran.stderr);
  return ran.stdout;
}

/** Saves a capture under a name, checks it for an HK1628 or the panel in `flags`, and returns the report's path. */
export function check(name, vcd, status, flags = ["--exact"]) {
  const cwd = process.env.SCRATCH;
  writeFileSync(join(cwd, name), vcd);
  const report = `${name}.html`;
  const chip = flags.some((flag) => flag.startsWith("--panel")) ? [] : ["--chip=hk1628"];
  hil(["check", name, ...chip, `--report=${report}`, ...flags], status);
  return join(cwd, report);
}

/** Changes the lines of a snapshot, below its header. */
export function editSnapshot(name, edit) {
  const path = join(process.env.SCRATCH, name);
  const [header, body] = readFileSync(path, "utf8").split("\n---\n");
  const lines = body.split("\n");
  edit(lines);
  writeFileSync(path, `${header}\n---\n${lines.join("\n")}`);
}

export const UNSNAPPED_CHIPS = ["hm1623", "gn1623", "sm1623", "hm1629a", "tm1628", "tm1668"];
let mixedReport;

/**
 * The report of an emulated run against spoilt snapshots. `start_up` passes on the HK1628 and the
 * PT6964. `segment_walk` differs on the HK1628 in transaction 40. The other chips lack a snapshot.
 */
export function mixedRun() {
  if (mixedReport) return mixedReport;
  const cwd = process.env.SCRATCH;
  cpSync("captures", join(cwd, "captures"), { recursive: true });
  for (const chip of UNSNAPPED_CHIPS) rmSync(join(cwd, "captures", chip, "start_up.snap"));
  editSnapshot("captures/hk1628/segment_walk.snap", (lines) => (lines[40] = "write    C0 FF"));
  const chips = ["hk1628", "pt6964", ...UNSNAPPED_CHIPS].map((chip) => `--chip=${chip}`);
  hil(["run", "--exact", "start_up", "hk1628::segment_walk", ...chips, "--snapshots=captures", "--out=mixed"], 1);
  return (mixedReport = join(cwd, "mixed", "report.html"));
}

/** Copies the oven's sketch, script and panel to where `hil` runs, and returns the script up to its first test. */
export function setUpOven() {
  for (const path of ["ci/browser/Oven", "ci/browser/oven.toml", "hil-runner/template/app/panel.toml"]) {
    cpSync(path, join(process.env.SCRATCH, basename(path)), { recursive: true });
  }
  return readFileSync("ci/browser/oven.toml", "utf8").split("[[test]]")[0];
}

let ovenReport;

/** The report of `oven.toml`. */
export function ovenRun() {
  if (ovenReport) return ovenReport;
  setUpOven();
  hil(["test", "oven.toml", "--out=oven"], 1);
  return (ovenReport = join(process.env.SCRATCH, "oven", "report.html"));
}
