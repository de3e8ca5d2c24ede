/** The ways to keep what was found: a link, the table, lines for the study, and a file for Vensim. */

import { html } from "../dom.js";
import { listing } from "../names.js";
import { valuesOf } from "../plans.js";
import { addressWith } from "./address.js";
import { changesFile } from "./cin.js";
import { isUnfinished, tableText } from "./csv.js";
import { fragmentOf } from "./fragment.js";
import { scenarioText, settingLines } from "./scenario.js";
import { copyBox, saveButton } from "./widgets.js";

/** @import { Child } from "../dom" */
/** @import { State, Store } from "../types" */
/** @typedef {{ element: HTMLElement, show: (state: State) => void }} Card */

const NOT_A_NUMBER = "An input is not a number.";
const NOTHING_CHANGED = "No input is changed yet.";
const LEFT_OUT_NAMED = 8;

/**
 * @param {HTMLElement} root
 * @param {Store} store
 */
export function mountKeep(root, store) {
  const scenario = scenarioCard(store);
  const cards = [linkCard(store), tableCard(store), scenario, vensimCard(store)];
  if (store.content.kind === "study") {
    cards.splice(3, 0, settingsCard(store));
    scenario.element.classList.add("keep-tall");
  }
  root.append(html("div", { class: "keep-cards" }, ...cards.map((card) => card.element)));
  store.subscribe((state) => {
    for (const card of cards) {
      card.show(state);
    }
  });
}

/**
 * @param {string} heading
 * @param {string} explanation
 * @param {...Child} children
 */
function cardElement(heading, explanation, ...children) {
  const words = [html("h3", {}, heading), html("p", { class: "quiet" }, explanation)];
  return html("div", { class: "keep-card" }, ...words, ...children);
}

/** @param {State} state */
function hasBadEntry({ changes }) {
  return ![...changes.values()].every(Number.isFinite);
}

/**
 * @param {Store} store
 * @returns {Card}
 */
function linkCard({ content }) {
  const box = copyBox("the link");
  const explanation =
    location.protocol === "file:"
      ? "It works only for those who have this file at the same place, such as a shared drive. " +
        "Others can add the part from # onward to the address of their own copy."
      : "It opens this page with your changes, for anyone who can reach its address.";
  return {
    element: cardElement("A link with your changes", explanation, box.element),
    show(state) {
      box.show(hasBadEntry(state) ? "" : addressWith(fragmentOf(state.changes, content)), NOT_A_NUMBER);
    },
  };
}

/**
 * @param {Store} store
 * @returns {Card}
 */
function tableCard(store) {
  const textOf = () => tableText(store.content, store.state);
  const button = saveButton("Download the table (CSV)", "what-if.csv", "text/csv", textOf);
  const remark = html("p", { class: "quiet" });
  const explanation = "The results in full precision, with the value of each changed input.";
  return {
    element: cardElement("The table, for a spreadsheet", explanation, button, remark),
    show({ results }) {
      button.disabled = results.every((result) => result.failure !== null);
      if (button.disabled) {
        remark.textContent = "There are no results to save.";
      } else {
        remark.textContent = results.some(isUnfinished) ? "What is still being simulated is left empty." : "";
      }
    },
  };
}

/**
 * @param {Store} store
 * @returns {Card}
 */
function scenarioCard(store) {
  const { content } = store;
  const box = copyBox("the scenario");
  const options = content.plans.map((plan) => html("option", {}, plan.label));
  const picker = html("select", { "aria-label": "The plan to keep" }, ...options);
  picker.addEventListener("change", () => store.selectPlan(picker.selectedIndex));
  picker.hidden = options.length === 1;
  const explanation =
    content.kind === "study"
      ? "Paste it at the end of the study file, and run that as before. It gives this plan with your changes."
      : "Paste it at the end of a study of this model.";
  return {
    element: cardElement("A scenario for the study", explanation, picker, box.element),
    show(state) {
      const { plan, failure } = state.results[state.selectedPlan];
      picker.selectedIndex = state.selectedPlan;
      if (hasBadEntry(state)) {
        box.show("", NOT_A_NUMBER);
      } else {
        box.show(failure === null ? scenarioText(plan, state.changes, content) : "", "This run failed.");
      }
    },
  };
}

/**
 * @param {Store} store
 * @returns {Card}
 */
function settingsCard({ content }) {
  const box = copyBox("the settings");
  const explanation =
    "To change the whole study, put these lines under its [set], in place of any with the same names.";
  return {
    element: cardElement("Settings for every plan", explanation, box.element),
    show(state) {
      if (hasBadEntry(state)) {
        box.show("", NOT_A_NUMBER);
      } else {
        const lines = settingLines(state.changes, content);
        box.show(lines.map((line) => `${line}\n`).join(""), NOTHING_CHANGED);
      }
    },
  };
}

/**
 * @param {Store} store
 * @returns {Card}
 */
function vensimCard(store) {
  const { content } = store;
  const withPlan = html("input", { type: "checkbox", autocomplete: "off" });
  const planText = html("span");
  const choice = html("label", { class: "keep-choice" }, withPlan, planText);
  choice.hidden = content.kind === "model" || content.plans.every((plan) => plan.values.length === 0);
  // A model's page may have been written with `--set`, which Vensim does not know of.
  withPlan.checked = content.kind === "model";
  const remark = html("p", { class: "quiet" });

  function file() {
    const { changes, selectedPlan } = store.state;
    return changesFile(withPlan.checked ? valuesOf(content.plans[selectedPlan], changes) : changes, content);
  }
  const button = saveButton(
    "Download for Vensim (.cin)",
    "what-if.cin",
    "application/octet-stream",
    () => file().text,
  );

  /** @param {State} state */
  function show(state) {
    const { text, leftOut } = file();
    planText.textContent = `Add what the study sets for “${content.plans[state.selectedPlan].label}”`;
    button.disabled = text === "" || hasBadEntry(state);
    if (hasBadEntry(state)) {
      remark.textContent = NOT_A_NUMBER;
    } else if (leftOut.length > 0) {
      remark.textContent = `Left out, as not constants of the Vensim model: ${listing(leftOut, LEFT_OUT_NAMED)}.`;
    } else {
      remark.textContent = text === "" ? NOTHING_CHANGED : "";
    }
  }
  withPlan.addEventListener("change", () => show(store.state));

  const hasLives = content.variables.some((variable) => variable.drivenBy.length > 0);
  const explanation =
    "It holds the constants that you changed." +
    (hasLives ? " The model alone lacks the study's component lives, so its results will differ." : "");
  return { element: cardElement("A changes file for Vensim", explanation, choice, button, remark), show };
}
