// Shows the section that the address names: `#chip/scenario`, then `?` and a viewer's state.

import { element, find, instantiate } from "./dom.js";
import { spreadWhereItFits } from "./grid.js";
import { Moments } from "./moments.js";
import { Trace, unpack } from "./trace.js";
import { Viewer } from "./viewer.js";

/** Browsers limit how often a page may rewrite its address. */
const ADDRESS_DELAY_MS = 200;

const sections = [...document.querySelectorAll("section")];
const cases = sections.filter((section) => section.matches(".case"));
const pageTitle = document.title;
const unknownCase = element("p", { class: "notice", role: "alert" });
/** A case is unpacked when it is first opened. @type {Map<HTMLElement, Promise<Viewer | undefined>>} */
const viewers = new Map();
/** @type {{section: HTMLElement, viewer?: Viewer} | undefined} */
let current;
let addressTimer = 0;

/** @param {HTMLElement} section */
function hrefOf(section) {
  return `#${encodeURIComponent(section.id).replace("%2F", "/")}`;
}

/** @param {string} hash */
function nameAt(hash) {
  const name = hash.slice(1).split("?")[0];
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

/** @param {string} hash It may name a case as the terminal does: `#chip::scenario`. */
function sectionAt(hash) {
  const id = nameAt(hash).replace(/^([^/:]+)::/, "$1/");
  return sections.find((section) => section.id === id);
}

function updateAddress() {
  clearTimeout(addressTimer);
  const { hash } = location;
  addressTimer = setTimeout(() => {
    // A link may have been followed since, with its event still to come.
    if (!current?.viewer || location.hash !== hash) return;
    history.replaceState(null, "", `${hrefOf(current.section)}?${current.viewer.state}`);
  }, ADDRESS_DELAY_MS);
}

/** @param {HTMLElement} section */
async function prepare(section) {
  section.querySelectorAll(".grid").forEach(spreadWhereItFits);
  // Lines that wrap can push the first change out of a diff's box.
  const change = section.querySelector(".diff :is(a:not(.line), del, ins)");
  if (change instanceof HTMLElement) change.parentElement?.scrollTo(0, change.offsetTop - 2 * change.offsetHeight);
  if (section.matches(".case") && sections.length > 1) {
    const [links, place] = [instantiate("case-links"), cases.indexOf(section)];
    for (const [name, other] of Object.entries({ previous: cases[place - 1], next: cases[place + 1] })) {
      if (other) find(links, `.${name}`, HTMLAnchorElement).href = hrefOf(other);
    }
    section.prepend(links);
  }
  const root = section.querySelector(".viewer");
  if (!(root instanceof HTMLElement)) return undefined;
  try {
    const timeline = section.querySelector(".timeline");
    const [trace, story] = await Promise.all([
      unpack(root.dataset.trace ?? "").then((data) => new Trace(data)),
      timeline instanceof HTMLElement ? unpack(timeline.dataset.moments ?? "").then((data) => ({ root: timeline, moments: new Moments(data) })) : undefined,
    ]);
    return new Viewer(root, trace, story, hrefOf(section), updateAddress);
  } catch (cause) {
    root.replaceChildren(element("p", { role: "alert" }, `The waveform cannot be shown (${cause}). Use a current browser, or write the report again.`));
    throw cause;
  }
}

async function route() {
  const [name, named] = [nameAt(location.hash), sectionAt(location.hash)];
  const isOnTheMap = Boolean(document.getElementById(name)?.closest(".map"));
  if (isOnTheMap && current) return;
  const isUnknown = name !== "" && !named && !isOnTheMap;
  unknownCase.textContent = isUnknown ? `This report has no results for a case called ${name}.` : "";
  const section = named ?? sections[0];
  const state = new URLSearchParams(isUnknown ? "" : location.hash.split("?")[1]);
  const left = current?.section;
  if (!section) return;
  const visit = (current = { section, viewer: /** @type {Viewer | undefined} */ (undefined) });
  if (section !== left) {
    left?.classList.remove("current");
    section.classList.add("current");
    // A lone case shares its view with whatever else failed the run.
    document.title = section === sections[0] ? pageTitle : (section.dataset.title ?? pageTitle);
    // Back in the grid, the keyboard carries on from the case that was open.
    const cell = left && [...section.querySelectorAll("a")].find((link) => link.closest(".grid") && sectionAt(link.hash) === left);
    if (left) {
      scrollTo(0, 0);
      (cell ?? find(section, "h2", HTMLElement)).focus();
    }
  }

  const prepared = viewers.get(section) ?? prepare(section);
  viewers.set(section, prepared);
  const viewer = await prepared;
  if (current !== visit) return;
  const asked = state.size > 0;
  if (viewer) {
    visit.viewer = viewer;
    const opening = new URLSearchParams(viewer.root.dataset.opening);
    viewer.state = asked ? state : opening;
    // Whatever else a case opens at is explained at its top, which must stay in sight.
    if (asked || opening.has("failure")) viewer.reveal();
  }
  if (isOnTheMap) document.getElementById(name)?.scrollIntoView();
}

find(document, "main", HTMLElement).prepend(unknownCase);
addEventListener("hashchange", route);
addEventListener("keydown", (event) => {
  if (!event.ctrlKey && !event.metaKey && !event.altKey) current?.viewer?.press(event);
});
route();
