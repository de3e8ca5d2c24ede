/** A text to copy, and a button that saves a file. */

import { html } from "../dom.js";

/** The browser must have begun to save a file before its address is given up. */
const MILLISECONDS_TO_SAVE = 60_000;
const MOST_ROWS = 9;

/**
 * A text with a button that copies it. The text is shown, since the clipboard may be unavailable.
 * @param {string} name Such as "the link".
 */
export function copyBox(name) {
  const box = html("textarea", { readonly: true, wrap: "off", "aria-label": `Text of ${name}` });
  const button = html("button", { type: "button" }, `Copy ${name}`);
  const outcome = html("span", { class: "quiet", role: "status" });
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(box.value);
      outcome.textContent = "Copied.";
    } catch {
      box.focus();
      box.select();
      outcome.textContent = "This browser does not let the page copy. The text is selected: press Ctrl+C.";
    }
  });
  return {
    element: html("div", { class: "keep-copy" }, box, html("div", { class: "row" }, button, outcome)),
    /**
     * @param {string} text
     * @param {string} reasonForNone What to say in place of an empty text.
     */
    show(text, reasonForNone) {
      if (text !== box.value) {
        outcome.textContent = "";
        box.value = text;
      }
      box.placeholder = reasonForNone;
      box.rows = Math.min(text.trimEnd().split("\n").length, MOST_ROWS);
      button.disabled = text === "";
    },
  };
}

/**
 * @param {string} label
 * @param {string} fileName
 * @param {string} type The file's media type.
 * @param {() => string} textOf It is called at the click. The text is saved as UTF-8.
 */
export function saveButton(label, fileName, type, textOf) {
  const button = html("button", { type: "button" }, label);
  button.addEventListener("click", () => {
    const address = URL.createObjectURL(new Blob([textOf()], { type }));
    html("a", { href: address, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(address), MILLISECONDS_TO_SAVE);
  });
  return button;
}
