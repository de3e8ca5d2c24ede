/** The results panel: the answer, the ranking, the cost split and the table. */

import { html } from "../dom.js";
import { answerOf } from "./answer.js";
import { partsOf } from "./bars.js";
import { cautionsOf } from "./cautions.js";
import { setParagraphs, setText } from "./elements.js";
import { createFailures, createWarnings } from "./problems.js";
import { createPlanBars } from "./ranking.js";
import { createSpreads } from "./spreads.js";
import { createTable } from "./table.js";
import { hasContest, viewOf } from "./view.js";
import { namesOf, superlative } from "./wording.js";

/** @import { Store } from "../types" */
/** @import { View } from "./view.js" */

// A screen reader is given the answer once it has stayed the same for so many milliseconds.
const PAUSE_BEFORE_SPEAKING = 800;
// With more characters, the verdict is set smaller on a phone, where it has room for two lines.
const LONGEST_VERDICT = 68;

/**
 * @param {HTMLElement} root
 * @param {Store} store
 */
export function mountResults(root, store) {
  const { content } = store;
  const { ranking } = content;
  const cost = ranking?.cost ?? null;
  const isSplit = cost !== null && partsOf(content, cost).length > 0;
  const parts = [
    createFailures(),
    createAnswer(),
    createWarnings(),
    ...(ranking && hasContest(content) ? [createPlanBars(store, ranking, ranking.quantity, true)] : []),
    createNotes(),
    ...(ranking && isSplit ? [createPlanBars(store, ranking, cost, false)] : []),
    createTable(store),
    createSpreads(content),
  ];
  root.replaceChildren(...parts.map(({ element }) => element));
  store.subscribe((state) => {
    const view = viewOf(content, state);
    for (const part of parts) {
      part.update(view);
    }
  });
}

function createAnswer() {
  const verdict = document.getElementById("verdict");
  const verdictText = html("span", { class: "results-verdict" });
  verdict?.replaceChildren(verdictText);
  const headline = html("p", { class: "results-headline" });
  const details = html("p", { class: "results-details" });
  const cautions = html("div", { class: "results-cautions" });
  const spoken = html("div", { class: "visually-hidden", "aria-live": "polite" });
  const box = html("div", { class: "answer results-answer" }, headline, details, cautions);
  let lastText = "";
  let timer = 0;
  return {
    element: html("div", {}, box, spoken),
    /** @param {View} view */
    update(view) {
      const answer = answerOf(view);
      setText(headline, answer.headline);
      setText(details, answer.details.join(" "));
      setParagraphs(cautions, cautionsOf(view));
      const { results } = view.state;
      const hasFailed =
        view.standing?.obstacle === "failed" || results.every(({ failure }) => failure !== null);
      box.classList.toggle("has-failed", hasFailed);
      if (verdict) {
        setText(verdictText, answer.headline);
        verdictText.classList.toggle("is-long", answer.headline.length > LONGEST_VERDICT);
        verdict.classList.toggle("results-failed", hasFailed);
      }
      const text = [answer.headline, ...answer.details].join(" ");
      if (lastText && text !== lastText) {
        setText(spoken, "");
        clearTimeout(timer);
        timer = setTimeout(() => setText(spoken, text), PAUSE_BEFORE_SPEAKING);
      }
      lastText = text;
    },
  };
}

/** What the ranking rests on, and what the workers are doing. */
function createNotes() {
  const notes = html("div");
  const activity = html("p", { class: "results-activity" });
  let hasSpreads = false;
  return {
    element: html("div", { class: "quiet results-notes" }, notes, activity),
    /** @param {View} view */
    update({ content, state, standing }) {
      const texts = [];
      hasSpreads ||= state.results.some((result) => result.spreads.some(Boolean));
      if (hasSpreads && standing && content.ranking) {
        const limits = content.ranking.limits.length
          ? " In some draws, other plans may keep to the limits."
          : "";
        texts.push(
          "The range holds 90% of the draws of the uncertain inputs. The chance is the share of them in which " +
            `a plan is ${superlative(content.ranking)}.${limits}`,
        );
      }
      const optimised = content.plans.filter((plan) => plan.basedOn !== null);
      if (optimised.length) {
        texts.push(
          `${namesOf(optimised)} is held as the optimiser found it, and is not searched for again. ` +
            "With other inputs, a better plan may exist.",
        );
      }
      setParagraphs(notes, [...texts, ...state.samplingNotes]);
      activity.hidden = content.sampling === null;
      setText(activity, state.activity);
    },
  };
}
