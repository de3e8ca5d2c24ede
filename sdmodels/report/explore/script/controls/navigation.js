/** The bar above the panels. It has buttons, since links would overwrite the changes in the address. */

import { byId, html, setAttributes } from "../dom.js";

const PANELS = [
  ["controls", "Inputs"],
  ["results", "Results"],
  ["curves", "Over time"],
  ["diagram", "Model"],
  ["keep", "Keep"],
];
/** The reader is taken to be at the last panel that starts within this share of the window's height. */
const READING_LINE = 0.4;

/**
 * Call it once the panels are mounted, since an empty panel gets no button.
 * @param {HTMLElement} root
 */
export function mountNavigation(root) {
  const stops = PANELS.flatMap(([id, text]) => {
    const heading = byId(id).closest(".panel")?.querySelector("h2");
    return heading && byId(id).hasChildNodes() ? [{ heading, button: jumpButton(id, text, heading) }] : [];
  });
  root.append(...stops.map((stop) => stop.button));

  function showPlace() {
    const passed = stops.filter(({ heading }) => topOf(heading) < READING_LINE * innerHeight).at(-1);
    for (const stop of stops) {
      setAttributes(stop.button, { "aria-current": stop === (passed ?? stops[0]) && "location" });
    }
    // The bar need not repeat an answer that is in sight just below it.
    const answer = byId("results").querySelector(".answer");
    const isInSight = answer !== null && topOf(answer) >= root.getBoundingClientRect().bottom;
    byId("verdict").classList.toggle("is-repeated", isInSight);
  }
  window.addEventListener("scroll", showPlace, { passive: true });
  window.addEventListener("resize", showPlace);
  showPlace();
}

/** @param {Element} element */
function topOf(element) {
  return element.getBoundingClientRect().top;
}

/**
 * @param {string} id
 * @param {string} text
 * @param {HTMLElement} heading
 */
function jumpButton(id, text, heading) {
  const button = html("button", { type: "button", class: `jump-to-${id}` }, text);
  heading.tabIndex = -1;
  button.addEventListener("click", () => {
    heading.focus({ preventScroll: true });
    heading.scrollIntoView();
  });
  return button;
}
