/** A copy of one view's drawing, whose variables can be opened and show their curves. */

import { setAttributes, svg } from "../dom.js";
import { keysOf, withoutElements } from "./catalogue.js";
import { Sparkline } from "./sparkline.js";

/** @import { Content, State } from "../types" */
/** @import { Catalogue, View } from "./catalogue.js" */

const DIRECTIONS = new Map([
  ["ArrowLeft", { x: -1, y: 0 }],
  ["ArrowRight", { x: 1, y: 0 }],
  ["ArrowUp", { x: 0, y: -1 }],
  ["ArrowDown", { x: 0, y: 1 }],
]);
// In the choice of a neighbour, a step to the side counts so many times as much as a step ahead.
const SIDEWAYS_WEIGHT = 2;
// Around a variable's name and curve, in pixels.
const TARGET_MARGIN = 2.5;

export class LiveView {
  /**
   * @param {View} view
   * @param {Content} content
   * @param {Catalogue} catalogue
   * @param {(key: string) => void} open
   */
  constructor(view, content, catalogue, open) {
    this.drawing = document.importNode(view.drawing, true);
    this.fontSize = Number(this.drawing.getAttribute("font-size"));
    /** @type {Map<SVGGElement, string[]>} */
    this.groups = new Map();
    /** @type {Sparkline[]} */
    this.sparklines = [];
    for (const group of this.drawing.querySelectorAll("g")) {
      const keys = keysOf(group);
      const variable = catalogue.variables.get(keys[0]);
      if (!variable) {
        continue;
      }
      // The view is one stop for Tab. Arrow keys move within it.
      setAttributes(group, { role: "button", tabindex: this.groups.size ? -1 : 0 });
      group.prepend(svg("title", {}, `Inspect ${withoutElements(variable.label)}`));
      group.addEventListener("click", () => open(keys[0]));
      group.addEventListener("focus", () => this.makeTabStop(group));
      group.addEventListener("keydown", (event) => this.answerKey(event, group, () => open(keys[0])));
      this.groups.set(group, keys);
      if (group.hasAttribute("data-slot")) {
        this.sparklines.push(new Sparkline(group, content, this.fontSize));
      }
    }
    this.drawing.setAttribute("role", "group");
    /** The kinds of mark that Python drew. */
    this.fixedMarks = [
      ...(this.drawing.querySelector("[data-driven]") ? ["driven"] : []),
      ...(this.drawing.querySelector("[stroke-dasharray]") ? ["replaced"] : []),
    ];
  }

  /** Gives each variable an area to click, which also shows the focus. The drawing must be on the page. */
  addTargets() {
    const boxes = [...this.groups.keys()].map((group) => ({ group, box: group.getBBox() }));
    for (const { group, box } of boxes) {
      const target = svg("rect", {
        class: "diagram-target",
        x: box.x - TARGET_MARGIN,
        y: box.y - TARGET_MARGIN,
        width: box.width + 2 * TARGET_MARGIN,
        height: box.height + 2 * TARGET_MARGIN,
        rx: 5,
      });
      group.append(target);
    }
  }

  /**
   * Returns the kinds of mark that the view now shows.
   * @param {State} state
   */
  drawCurves(state) {
    this.drawing.style.setProperty("--plan", state.results[state.selectedPlan].plan.colour);
    return new Set([...this.fixedMarks, ...this.sparklines.flatMap((sparkline) => sparkline.update(state))]);
  }

  /** @param {string | null} key */
  markSelected(key) {
    for (const [group, keys] of this.groups) {
      setAttributes(group, { "aria-current": key !== null && keys.includes(key) ? "true" : null });
    }
  }

  /**
   * The group that shows a variable. A shadow is taken only if there is no other.
   * @param {string} key
   */
  groupOf(key) {
    const groups = [...this.groups].filter(([, keys]) => keys.includes(key)).map(([group]) => group);
    return groups.find((group) => group.classList.contains("sketch-variable")) ?? groups.at(0);
  }

  /** @param {SVGGElement} focused */
  makeTabStop(focused) {
    for (const group of this.groups.keys()) {
      group.tabIndex = group === focused ? 0 : -1;
    }
  }

  /**
   * @param {KeyboardEvent} event
   * @param {SVGGElement} group
   * @param {() => void} open
   */
  answerKey(event, group, open) {
    const direction = DIRECTIONS.get(event.key);
    if (event.altKey || event.ctrlKey || event.metaKey) {
      return;
    }
    if (event.key === "Enter" || event.key === " ") {
      event.preventDefault();
      open();
    } else if (direction) {
      event.preventDefault();
      this.neighbour(group, direction)?.focus();
    }
  }

  /**
   * The nearest variable in a direction.
   * @param {SVGGElement} group
   * @param {{ x: number, y: number }} direction
   */
  neighbour(group, direction) {
    const start = centreOf(group);
    let nearest = null;
    let leastDistance = Infinity;
    for (const other of this.groups.keys()) {
      const { x, y } = centreOf(other);
      const ahead = (x - start.x) * direction.x + (y - start.y) * direction.y;
      const aside = Math.abs((x - start.x) * direction.y - (y - start.y) * direction.x);
      const distance = ahead + SIDEWAYS_WEIGHT * aside;
      if (ahead > this.fontSize && distance < leastDistance) {
        nearest = other;
        leastDistance = distance;
      }
    }
    return nearest;
  }
}

/** @param {SVGGElement} group */
function centreOf(group) {
  const { x, y, width, height } = group.getBBox();
  return { x: x + width / 2, y: y + height / 2 };
}
