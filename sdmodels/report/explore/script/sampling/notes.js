/** What the reader must know of the ranges, bands, chances and mean curves. */

import { listing } from "../names.js";

/** @import { Findings } from "./findings.js" */
/** @import { Needs } from "./needs.js" */

/**
 * @param {Needs} needs
 * @param {Findings} findings
 * @returns {string[]}
 */
export function notesOn(needs, findings) {
  const notes = [...failureNotes(needs, findings), ...heldInputNotes(needs)];
  if (needs.keysWithoutBand.length > 0) {
    const names = quotedLabels(needs.content.variables, needs.keysWithoutBand);
    notes.push(`No band is drawn for ${names}, since each draw would need many histories of its own.`);
  }
  const unchecked = [...needs.bandIds.keys()].filter((key) =>
    needs.content.sampling?.draws?.unchecked.includes(key),
  );
  if (unchecked.length > 0) {
    const names = quotedLabels(needs.content.variables, unchecked);
    notes.push(
      `For ${names}, the curve and its band are from expected mode, and were not checked by histories.`,
    );
  }
  return [...notes, ...(needs.content.sampling?.notes ?? [])];
}

/**
 * @param {{ key: string, label: string }[]} labelled
 * @param {string[]} keys
 */
function quotedLabels(labelled, keys) {
  return listing(keys.map((key) => `"${labelled.find((item) => item.key === key)?.label ?? key}"`));
}

/**
 * `--set` would draw such an input all the same. But a reader who asks "what if?" takes the value as given.
 * @param {Needs} needs
 */
function* heldInputNotes({ content, heldKeys, drawnKeys }) {
  if (heldKeys.length === 0) {
    return;
  }
  if (drawnKeys.length === 0) {
    yield "You have set every uncertain input, so there are no ranges, bands or chances.";
    return;
  }
  const values = heldKeys.length === 1 ? "your value" : "your values";
  yield (
    `The ranges, bands and chances hold ${quotedLabels(content.inputs, heldKeys)} at ${values}, and draw ` +
    "only the other uncertain inputs."
  );
  const partners = (content.sampling?.draws?.inputs ?? [])
    .filter((input) => input.columns.length > 1)
    .map((group) => group.columns.flatMap((column) => column.keys))
    .filter((keys) => keys.some((key) => heldKeys.includes(key)))
    .flatMap((keys) => keys.filter((key) => drawnKeys.includes(key)));
  if (partners.length > 0) {
    yield (
      `What you set was estimated together with ${quotedLabels(content.inputs, partners)}, whose draws do not ` +
      "follow your change."
    );
  }
}

/**
 * @param {Needs} needs
 * @param {Findings} findings
 */
function* failureNotes(needs, findings) {
  const { plans, ranking } = needs.content;
  const spreads = (needs.spreadsId === null ? null : findings.get(needs.spreadsId)?.spreads) ?? [];
  const failed = [...spreads.keys()].filter((plan) => spreads[plan].failure);
  if (failed.length > 0) {
    const labels = listing(failed.map((plan) => `"${plans[plan].label}"`));
    const losesChances = ranking && failed.some((plan) => plans[plan].isStrategy);
    yield (
      `Some draws of the uncertain inputs cannot be run, so there are no ranges for ${labels}` +
      `${losesChances ? ", and no chances" : ""}. ${spreads[failed[0]].failure}`
    );
  }
  // If the means fail too, then so has the plan, and the page says that in their place.
  const failedCurves = needs.curvesIds.findIndex(
    (id, plan) => findings.get(id)?.failure && findings.get(needs.meansIds[plan])?.means,
  );
  if (failedCurves >= 0) {
    const failure = findings.get(needs.curvesIds[failedCurves])?.failure;
    yield `The curves of "${plans[failedCurves].label}" cannot be averaged over histories. ${failure}`;
  }
  const bandFailure = [...needs.bandIds.values()].map((id) => findings.get(id)?.failure).find(Boolean);
  if (bandFailure) {
    const isSaid = bandFailure === spreads[failed[0]]?.failure;
    yield `There are no bands for "${plans[needs.request.selectedPlan].label}".${isSaid ? "" : ` ${bandFailure}`}`;
  }
}
