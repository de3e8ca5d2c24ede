/** Buttons that jump to the panels. Links would overwrite the changes in the address. */

import { byId, html } from "../dom.js";

const PANELS = [
  ["controls", "Inputs"],
  ["results", "Results"],
  ["curves", "Over time"],
  ["diagram", "Model"],
  ["keep", "Keep"],
];

/**
 * Call it once the panels are mounted, since an empty panel gets no button.
 * @param {HTMLElement} root
 */
export function mountNavigation(root) {
  for (const [id, text] of PANELS) {
    const heading = byId(id).closest(".panel")?.querySelector("h2");
    if (heading && byId(id).hasChildNodes()) {
      const button = html("button", { type: "button", class: `plain jump-to-${id}` }, text);
      heading.tabIndex = -1;
      button.addEventListener("click", () => {
        heading.focus({ preventScroll: true });
        heading.scrollIntoView();
      });
      root.append(button);
    }
  }
}
