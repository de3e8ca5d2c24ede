/** The changes as the fragment of an address, such as "#Lost%20Load%20Share=0.025&Detection=0.8". */

import { html } from "../dom.js";
import { Address } from "./address.js";

/** @import { Changes, Content, Input, Store } from "../types" */

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/**
 * Mail programs may take brackets and quotes for the end of a link, so those are encoded too.
 * @param {string} text
 */
function encoded(text) {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
}

/**
 * A link that was cut short may not decode. Its text is then reported as it is.
 * @param {string} text
 */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/**
 * The fragment with its "#", in full precision. It is empty if nothing is changed.
 * @param {Changes} changes
 * @param {Content} content
 */
export function fragmentOf(changes, content) {
  const entries = content.inputs
    .filter((input) => changes.has(input.key))
    .map((input) => `${encoded(input.name)}=${encoded(String(changes.get(input.key)))}`);
  return entries.length ? `#${entries.join("&")}` : "";
}

/**
 * The input with this name. As with `--set`, case and underscores do not matter.
 * @param {string} name
 * @param {Input[]} inputs
 */
function inputNamed(name, inputs) {
  const key = name.toLowerCase().replace(/[\s_]+/g, " ");
  return inputs.find((input) => input.name === name) ?? inputs.find((input) => input.key === key);
}

/**
 * The changes that a fragment holds, and a sentence for each entry that cannot be applied.
 * @param {string} hash
 * @param {Content} content
 * @returns {{ changes: Changes, problems: string[] }}
 */
function changesFromFragment(hash, content) {
  const changes = new Map();
  const problems = [];
  const named = new Set();
  for (const entry of hash.replace(/^#/, "").split("&").filter(Boolean)) {
    const [first, ...rest] = entry.split("=");
    const name = decoded(first);
    const text = decoded(rest.join("=")).trim();
    const value = DECIMAL.test(text) ? Number(text) : NaN;
    const input = inputNamed(name, content.inputs);
    if (!input) {
      problems.push(`This page has no input “${name}”.`);
    } else if (input.lockedBecause) {
      problems.push(`“${name}” cannot be changed here. ${input.lockedBecause}`);
    } else if (!Number.isFinite(value)) {
      problems.push(`“${name}” needs a number, but the link gives ${text ? `“${text}”` : "none"}.`);
    } else if (named.has(input)) {
      problems.push(`“${name}” is given again, as ${text}. Its first value is used.`);
    } else {
      named.add(input);
      if (value !== input.value) {
        changes.set(input.key, value);
      }
    }
  }
  return { changes, problems };
}

/**
 * Applies the changes in the address, and from then on keeps the address and the store in step.
 * Call it before the panels are mounted.
 * @param {Store} store
 * @param {HTMLElement} problemRoot Where entries that cannot be applied are reported.
 */
export function followFragment(store, problemRoot) {
  const address = new Address();
  let followed = store.state.changes;
  let isReading = false;

  /** @param {string} hash */
  function read(hash) {
    const { changes, problems } = changesFromFragment(hash, store.content);
    showProblems(problemRoot, problems);
    // A faulty link stays in the address until the next change, so that it can be corrected there.
    isReading = true;
    if (changes.size > 0 || store.state.changes.size > 0) {
      store.setChanges(changes);
    }
    followed = store.state.changes;
    isReading = false;
  }

  read(address.fragmentAtStart());
  window.addEventListener("hashchange", () => {
    address.cancel();
    read(location.hash);
  });
  store.subscribe(({ changes }) => {
    if (changes !== followed && !isReading) {
      followed = changes;
      address.write(fragmentOf(changes, store.content));
    }
  });
}

/**
 * @param {HTMLElement} root
 * @param {string[]} problems
 */
function showProblems(root, problems) {
  root.replaceChildren();
  if (problems.length > 0) {
    const close = html("button", { type: "button", class: "screen-only" }, "Close");
    close.addEventListener("click", () => root.replaceChildren());
    root.append(
      html("b", {}, "Part of the link was not applied, so these results may not be what its sender saw."),
      html("ul", {}, ...problems.map((problem) => html("li", {}, problem))),
      close,
    );
    root.scrollIntoView();
  }
}
