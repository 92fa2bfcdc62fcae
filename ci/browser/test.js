// The report as a user meets it, in one browser. Every test also fails on a console error or a request.
import "./tests/overview.js";
import "./tests/case.js";
import "./tests/timeline.js";
import "./tests/scripts.js";
import "./tests/long.js";
import "./tests/snapshots.js";
import "./tests/controls.js";
import "./tests/addresses.js";
import "./tests/safety.js";
