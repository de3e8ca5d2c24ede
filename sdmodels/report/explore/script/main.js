/** Starts the page: reads what Python wrote into it, runs the plans, and mounts the panels. */

import { mountNavigation } from "./controls/navigation.js";
import { mountControls } from "./controls/panel.js";
import { mountDiagram } from "./diagram/panel.js";
import { byId } from "./dom.js";
import { followFragment } from "./keep/fragment.js";
import { mountKeep } from "./keep/panel.js";
import { mountCurves } from "./results/curves.js";
import { mountResults } from "./results/panel.js";
import { createStore } from "./store.js";

/** @import { Content } from "./types" */

/** @param {string} id */
function embedded(id) {
  return JSON.parse(byId(id).textContent ?? "");
}

/**
 * A fault may have left any number out of date, so all of them go.
 * @param {unknown} error
 */
function stop(error) {
  const cause = error instanceof Error ? error.message : String(error);
  byId("status").textContent = `This page cannot go on: ${cause} Reload it, or open it in a current browser.`;
  for (const id of ["verdict", "results", "curves", "diagram", "keep"]) {
    byId(id).replaceChildren();
  }
  document.documentElement.dataset.state = "stopped";
}

async function start() {
  /** @type {Content} */
  const content = embedded("content");
  const store = await createStore(content, embedded("worker"));
  Object.assign(window, { sdmodels: { store } });
  followFragment(store, byId("link-problems"));
  mountControls(byId("controls"), store);
  mountResults(byId("results"), store);
  mountCurves(byId("curves"), store);
  mountDiagram(byId("diagram"), store);
  mountKeep(byId("keep"), store);
  mountNavigation(byId("navigation"));
  document.documentElement.dataset.state = "ready";
}

window.addEventListener("error", (event) => {
  // Browsers also report harmless notices of their own this way, which carry no error.
  if (event.error) {
    stop(event.error);
  }
});
start().catch((error) => {
  stop(error);
  throw error;
});
