// Shows the section that the address names: `#chip/scenario`, then `?` and a viewer's state.

import { element, find, instantiate } from "./dom.js";
import { Trace } from "./trace.js";
import { Viewer } from "./viewer.js";

/** Browsers limit how often a page may rewrite its address. */
const ADDRESS_DELAY_MS = 200;

const sections = [...document.querySelectorAll("section")];
const cases = sections.filter((section) => section.matches(".case"));
const pageTitle = document.title;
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
function sectionAt(hash) {
  try {
    const id = decodeURIComponent(hash.slice(1).split("?")[0]);
    return sections.find((section) => section.id === id);
  } catch {
    return undefined;
  }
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
    return new Viewer(root, await Trace.unpack(root.dataset.trace ?? ""), hrefOf(section), updateAddress);
  } catch (cause) {
    root.replaceChildren(element("p", { role: "alert" }, `The waveform cannot be shown (${cause}). Use a current browser, or write the report again.`));
    throw cause;
  }
}

async function route() {
  const section = sectionAt(location.hash) ?? sections[0];
  const state = new URLSearchParams(location.hash.split("?")[1]);
  const left = current?.section;
  if (!section) return;
  const visit = (current = { section, viewer: /** @type {Viewer | undefined} */ (undefined) });
  if (section !== left) {
    left?.classList.remove("current");
    section.classList.add("current");
    document.title = section === sections[0] ? pageTitle : `${section.id}, ${pageTitle}`;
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
  if (!viewer || current !== visit) return;
  visit.viewer = viewer;
  // A case opens on its worst violation.
  const worst = section.querySelector(".findings a");
  const asked = state.size > 0;
  viewer.state = !asked && worst instanceof HTMLAnchorElement ? new URLSearchParams(worst.hash.split("?")[1]) : state;
  if (asked && section === left) viewer.waveform.canvas.focus();
}

addEventListener("hashchange", route);
addEventListener("keydown", (event) => {
  const typing = event.target instanceof Element && event.target.matches("select, input[type=number]");
  if (!typing && !event.ctrlKey && !event.metaKey && !event.altKey) current?.viewer?.press(event);
});
route();
