/** Small parts that the result panels share. They touch the page only where it has to change. */

import { html } from "../dom.js";
import { markerIcon } from "./markers.js";

/** @import { Store } from "../types" */

/**
 * @param {Element} element It holds nothing but its text.
 * @param {string} text
 */
export function setText(element, text) {
  const node = element.firstChild;
  if (!(node instanceof Text) || !text) {
    element.textContent = text;
  } else if (node.data !== text) {
    // To change a text node costs less layout than to replace it.
    node.data = text;
  }
}

/**
 * Sets an attribute, or removes it for null.
 * @param {Element} element
 * @param {string} name
 * @param {string | null} value
 */
export function setAttribute(element, name, value) {
  if (value === null) {
    element.removeAttribute(name);
  } else if (element.getAttribute(name) !== value) {
    element.setAttribute(name, value);
  }
}

/**
 * Gives an element one paragraph for each text.
 * @param {Element} element
 * @param {string[]} texts
 */
export function setParagraphs(element, texts) {
  while (element.children.length > texts.length) {
    element.lastElementChild?.remove();
  }
  texts.forEach((text, position) =>
    setText(element.children[position] ?? element.appendChild(html("p")), text),
  );
}

/**
 * Makes these the children, and leaves the keyboard's focus where it was.
 * @param {Element} parent
 * @param {Element[]} children
 */
export function setChildren(parent, children) {
  const isSame = children.every((child, position) => parent.children[position] === child);
  if (isSame && parent.children.length === children.length) {
    return;
  }
  const focused = document.activeElement;
  parent.replaceChildren(...children);
  if (focused instanceof HTMLElement && focused !== document.activeElement) {
    focused.focus({ preventScroll: true });
  }
}

/**
 * A plan's marker and name, as a button that selects it. Its owner keeps `aria-pressed` up to date.
 * @param {Store} store
 * @param {number} position
 */
export function planButton(store, position) {
  const plan = store.content.plans[position];
  const attributes = { type: "button", class: "plan-button", title: plan.description || null };
  const button = html("button", attributes, markerIcon(plan), html("span", {}, plan.label));
  button.addEventListener("click", () => store.selectPlan(position));
  return button;
}

/**
 * Lets a click anywhere in a row select its plan, unless the reader is marking text to copy.
 * @param {Store} store
 * @param {number} position
 * @param {HTMLElement} row
 */
export function selectOnClick(store, position, row) {
  row.addEventListener("click", () => {
    if (store.state.selectedPlan !== position && document.getSelection()?.isCollapsed !== false) {
      store.selectPlan(position);
    }
  });
}
