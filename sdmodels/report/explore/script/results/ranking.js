/** The ranking and the cost split. Each plan has a bar beside that of the unchanged study. */

import { html } from "../dom.js";
import { formatFor, percent } from "../numbers.js";
import { extentOf, rangeFor } from "./axis.js";
import { createBarKey } from "./bar_key.js";
import { createBar, endsOf, partsOf, stackOf } from "./bars.js";
import { planButton, selectOnClick, setAttribute, setChildren, setText } from "./elements.js";
import { estimateOf } from "./standing.js";
import { AWAITED, breachText, changeText, errorText, superlative } from "./wording.js";

/** @import { Ranking, Store } from "../types" */
/** @import { Extent } from "./axis.js" */
/** @import { Stack } from "./bars.js" */
/** @import { View } from "./view.js" */

// The bars' range ends at a multiple of about this share of it, so that it does not move with every change.
const RANGE_INTERVALS = 8;
// In digits, as in the stylesheet.
const LEAST_COLUMN_WIDTH = 7;

/**
 * Bars of one quantity for all plans: either plain and in the order of their rank, or split into the cost's parts.
 * @param {Store} store
 * @param {Ranking} ranking
 * @param {number} quantity
 * @param {boolean} isRanked
 */
export function createPlanBars(store, ranking, quantity, isRanked) {
  const { content } = store;
  const { label, unit, isShare } = content.quantities[quantity];
  const parts = isRanked ? [] : partsOf(content, quantity);
  const rows = content.plans.map((_, position) => createRow(store, ranking, position, quantity, isRanked));
  const key = isRanked ? null : createBarKey(content, quantity, parts);
  const barsTitle = html("span", { class: "rank-bars" });
  const head = html(
    "div",
    { class: "rank-row rank-head", "aria-hidden": "true" },
    barsTitle,
    html("span", { class: "rank-value" }, isShare ? "%" : unit),
    html("span", { class: "rank-range" }, "90% range"),
    html("span", { class: "rank-chance" }, `Chance to be ${superlative(ranking)}`),
  );
  const limits = ranking.limits.length > 1 ? "a limit" : "the limit";
  const outsideHeading = html("h4", {}, `Not ranked: outside ${limits}`);
  const whatIfHeading = html("h4", {}, "Not ranked: what-ifs");
  const list = html("div", { class: "rank-list" });
  const title = html("h3", {}, isRanked ? "" : `What makes up ${label}`);
  const element = html("div", { class: "ranking" }, title, head, list, key?.element ?? "");
  element.classList.toggle("is-ranked", isRanked);
  const isUncertain = content.sampling !== null && content.inputs.some(({ group }) => group === "uncertain");
  element.classList.toggle("has-spreads", isRanked && isUncertain);

  const positions = [...content.plans.keys()];
  const whatIfs = positions.filter((position) => !content.plans[position].isStrategy);
  const strategies = positions.filter((position) => content.plans[position].isStrategy);
  let order = strategies;
  /** @type {Extent | null} */
  let range = null;
  let columnWidth = LEAST_COLUMN_WIDTH;

  /** @param {View} view */
  function arranged({ standing }) {
    if (!isRanked || !standing) {
      return rows.map((row) => row.element);
    }
    if (!standing.obstacle) {
      order = [...standing.ranked.map(({ position }) => position), ...standing.outside];
    } else if (standing.obstacle !== "simulating") {
      // Only while histories come in do the strategies stay where they were, so that the rows do not jump.
      order = strategies;
    }
    /** @type {(heading: Element[], members: number[]) => Element[]} */
    const group = (heading, members) =>
      members.length ? [...heading, ...members.map((position) => rows[position].element)] : [];
    const within = order.filter((position) => !standing.outside.includes(position));
    return [
      ...group([], within),
      ...group([outsideHeading], standing.outside),
      ...group([whatIfHeading], whatIfs),
    ];
  }

  return {
    element,
    /** @param {View} view */
    update(view) {
      const { results, unchanged } = view.state;
      const stacks = results.map((result) => stackOf(result, quantity, parts));
      const unchangedStacks = unchanged.map((result, position) =>
        view.isChanged && results[position].failure === null ? stackOf(result, quantity, parts) : null,
      );
      const ends = [...stacks, ...unchangedStacks].flatMap((stack) => (stack ? endsOf(stack) : []));
      const extent = extentOf([ends]) ?? { low: 0, high: 0 };
      const shownRange = rangeFor(extent, RANGE_INTERVALS, view.isChanged ? range : null);
      range = shownRange;
      rows.forEach((row, position) =>
        row.update(view, stacks[position], unchangedStacks[position], shownRange),
      );
      // The columns of figures only ever widen, so that the bars hold still.
      const lengths = ends.map((end) => view.formats[quantity].bare(end).length);
      if (Math.max(...lengths) > columnWidth) {
        columnWidth = Math.max(...lengths);
        element.style.setProperty("--digits", `${columnWidth}ch`);
      }
      setChildren(list, arranged(view));
      if (isRanked) {
        setText(title, view.standing?.obstacle ? `${label}, not ranked` : `Ranking by ${label}`);
      }
      const signs = [];
      if (stacks.some((stack) => stack && endsOf(stack).every(Boolean))) {
        signs.push("\u25c6 is the total.");
      }
      if (unchangedStacks.some(Boolean)) {
        signs.push("Thin bars: unchanged study.");
      }
      setText(barsTitle, signs.join(" "));
      if (isRanked && results.some((result) => result.spreads[quantity])) {
        element.classList.add("has-spreads");
      }
      key?.update(view, stacks, unchangedStacks);
    },
  };
}

/**
 * @param {Store} store
 * @param {Ranking} ranking
 * @param {number} position
 * @param {number} quantity
 * @param {boolean} isRanked
 */
function createRow(store, ranking, position, quantity, isRanked) {
  const { content } = store;
  const { colour } = content.plans[position];
  const rank = html("span", { class: "rank-number" });
  const button = planButton(store, position);
  const remark = html("span", { class: "rank-remark" });
  const bar = createBar(colour, "bar-now");
  const unchangedBar = createBar(colour, "bar-unchanged");
  const figure = html("span");
  const error = html("span", { class: "results-error" });
  const change = html("span", { class: "results-change" });
  const value = html("span", { class: "rank-value" }, figure, error, change);
  const spread = createNamedFigure("rank-range", "Range");
  const chance = createNamedFigure("rank-chance", "Chance");
  const element = html(
    "div",
    { class: "rank-row" },
    rank,
    html("span", { class: "rank-name" }, button, remark),
    html("div", { class: "rank-bars" }, bar.element, unchangedBar.element),
    value,
    spread.element,
    chance.element,
  );
  selectOnClick(store, position, element);

  return {
    element,
    /**
     * @param {View} view
     * @param {Stack | null} stack
     * @param {Stack | null} unchangedStack
     * @param {Extent} range
     */
    update({ state, formats, standing }, stack, unchangedStack, range) {
      const result = state.results[position];
      const hasFailed = result.failure !== null;
      const format = formats[quantity];
      const estimate = estimateOf(result, quantity);
      const place = isRanked ? standing?.ranked.find((entry) => entry.position === position) : null;
      const isOutside = isRanked && Boolean(standing?.outside.includes(position));
      element.classList.toggle("is-first", place?.rank === 1);
      element.classList.toggle("is-outside", isOutside);
      element.classList.toggle("is-selected", position === state.selectedPlan);
      setAttribute(button, "aria-pressed", String(position === state.selectedPlan));
      setText(rank, place ? `${place.isShared ? "=" : ""}${place.rank}` : "");
      setText(remark, isOutside ? breachText(content, ranking, result) : "");
      bar.update(stack, range);
      unchangedBar.update(unchangedStack, range);

      const absence = hasFailed ? "failed" : AWAITED;
      setText(figure, estimate ? format.bare(estimate.value) : absence);
      setAttribute(figure, "class", hasFailed ? "results-failed" : null);
      setAttribute(value, "aria-busy", hasFailed || estimate?.isFinal ? null : "true");
      setText(error, estimate ? errorText(estimate, format) : "");
      setText(change, changeText(estimate, estimateOf(state.unchanged[position], quantity), format));

      const isBusy = state.activity !== "";
      const ends = hasFailed ? null : result.spreads[quantity];
      const { isShare } = content.quantities[quantity];
      const { fine } = formatFor(ends ? [ends.low, ends.high] : [], { isShare });
      spread.update(ends ? `${fine(ends.low)} to ${fine(ends.high)}` : "", isBusy);
      const chanceFirst = hasFailed || standing?.obstacle ? null : result.chanceFirst;
      chance.update(chanceFirst === null ? "" : percent(chanceFirst), isBusy);
    },
  };
}

/**
 * A figure with a name that is read out, and shown where the columns have no headings.
 * @param {string} className
 * @param {string} name
 */
function createNamedFigure(className, name) {
  const label = html("span", { class: "rank-label" }, `${name} `);
  const figure = html("span");
  const element = html("span", { class: className }, label, figure);
  return {
    element,
    /**
     * @param {string} text
     * @param {boolean} isProvisional
     */
    update(text, isProvisional) {
      setText(figure, text);
      setAttribute(label, "hidden", text ? null : "");
      setAttribute(element, "aria-busy", text && isProvisional ? "true" : null);
    },
  };
}
