/** Shows a drawing in a frame that zooms and pans. The browser scrolls it, so touch and keys work as usual. */

import { html } from "../dom.js";

// The size of the names in pixels: a view opens within the first two, and zooms in as far as the third.
const SMALLEST_NAMES = 9.5;
const LARGEST_NAMES = 14.5;
const LARGEST_ZOOMED_NAMES = 60;
const ZOOM_STEP = 1.25;
// The pixels of a wheel's travel that double the size.
const WHEEL_DOUBLING = 250;
// A mouse that moves fewer pixels than this while it is pressed has clicked.
const LEAST_DRAG = 5;
const MOST_OF_WINDOW_HEIGHT = 0.82;
const SCROLL_BAR_WIDTH = 17;

export class Viewport {
  constructor() {
    this.element = html("div", {
      class: "diagram-frame",
      tabindex: 0,
      role: "group",
      "aria-label": "Diagram. Arrow keys pan, plus and minus zoom, and Tab goes to its variables.",
    });
    this.buttons = html(
      "span",
      { class: "diagram-zoom" },
      zoomButton("\u2212", "Zoom out", () => this.zoomBy(1 / ZOOM_STEP)),
      zoomButton("+", "Zoom in", () => this.zoomBy(ZOOM_STEP)),
      zoomButton("Fit", "Fit the whole view", () => this.fit()),
    );
    /** @type {SVGSVGElement | null} */
    this.drawing = null;
    this.scale = 1;
    this.widthAtOpening = 0;
    this.listenToKeys();
    this.listenToMouse();
    this.listenToPinch();
    new ResizeObserver(() => {
      if (this.element.offsetWidth !== this.widthAtOpening) {
        requestAnimationFrame(() => this.open());
      }
    }).observe(this.element);
  }

  /** @param {SVGSVGElement} drawing */
  show(drawing) {
    this.drawing = drawing;
    this.element.replaceChildren(drawing);
    this.open();
  }

  /** Shows as much of the view as can still be read, in a frame of its height. */
  open() {
    this.widthAtOpening = this.element.offsetWidth;
    const { width, height, fontSize } = this.sizes();
    const tallest = MOST_OF_WINDOW_HEIGHT * window.innerHeight;
    const isTooTall = (tallest / height) * fontSize < SMALLEST_NAMES;
    const fitting = isTooTall
      ? (this.room().width - SCROLL_BAR_WIDTH) / width
      : Math.min(this.room().width / width, tallest / height);
    this.setScale(clamped(fitting, SMALLEST_NAMES / fontSize, LARGEST_NAMES / fontSize));
    this.element.style.height = `${Math.ceil(Math.min(this.scale * height, tallest))}px`;
    // A phone has room for only a part, and the corners of a view are often empty.
    this.element.scrollTo((this.element.scrollWidth - this.element.clientWidth) / 2, 0);
  }

  fit() {
    this.setScale(this.wholeScale());
  }

  /**
   * Zooms, and keeps one point of the window where it is. By default that is the middle of the frame.
   * @param {number} factor
   * @param {{ x: number, y: number }} [fixed]
   */
  zoomBy(factor, fixed) {
    if (!this.drawing) {
      return;
    }
    const frame = this.element.getBoundingClientRect();
    const { x, y } = fixed ?? { x: frame.left + frame.width / 2, y: frame.top + frame.height / 2 };
    const before = this.drawing.getBoundingClientRect();
    const { fontSize } = this.sizes();
    const smallest = Math.min(this.wholeScale(), this.scale);
    this.setScale(clamped(this.scale * factor, smallest, LARGEST_ZOOMED_NAMES / fontSize));
    const after = this.drawing.getBoundingClientRect();
    const growth = after.width / before.width;
    this.element.scrollBy(
      after.left + (x - before.left) * growth - x,
      after.top + (y - before.top) * growth - y,
    );
  }

  /**
   * Pans so that a part of the drawing is in the frame, without scrolling the page.
   * @param {Element} part
   */
  reveal(part) {
    const frame = this.element.getBoundingClientRect();
    const box = part.getBoundingClientRect();
    if (
      box.left < frame.left ||
      box.right > frame.right ||
      box.top < frame.top ||
      box.bottom > frame.bottom
    ) {
      this.element.scrollBy(
        (box.left + box.right - frame.left - frame.right) / 2,
        (box.top + box.bottom - frame.top - frame.bottom) / 2,
      );
    }
  }

  sizes() {
    const { width, height } = this.drawing?.viewBox.baseVal ?? { width: 1, height: 1 };
    return { width, height, fontSize: Number(this.drawing?.getAttribute("font-size") ?? 1) };
  }

  /** The frame's inside, with its scroll bars. */
  room() {
    const { offsetWidth, offsetHeight, clientLeft, clientTop } = this.element;
    return { width: offsetWidth - 2 * clientLeft - 1, height: offsetHeight - 2 * clientTop };
  }

  wholeScale() {
    const { width, height, fontSize } = this.sizes();
    const room = this.room();
    return Math.min(room.width / width, room.height / height, LARGEST_NAMES / fontSize);
  }

  /** @param {number} scale */
  setScale(scale) {
    const { width, height } = this.sizes();
    this.scale = scale;
    this.drawing?.setAttribute("width", String(Math.floor(scale * width)));
    this.drawing?.setAttribute("height", String(Math.floor(scale * height)));
  }

  listenToKeys() {
    const actions = new Map([
      ["+", () => this.zoomBy(ZOOM_STEP)],
      ["=", () => this.zoomBy(ZOOM_STEP)],
      ["-", () => this.zoomBy(1 / ZOOM_STEP)],
      ["0", () => this.fit()],
    ]);
    this.element.addEventListener("keydown", (event) => {
      const action = actions.get(event.key);
      if (action && !event.ctrlKey && !event.metaKey) {
        event.preventDefault();
        action();
      }
    });
  }

  /** Dragging pans. The wheel zooms only with Ctrl, which a touchpad's pinch also sends. */
  listenToMouse() {
    const frame = this.element;
    frame.addEventListener(
      "wheel",
      (event) => {
        if (event.ctrlKey || event.metaKey) {
          event.preventDefault();
          this.zoomBy(2 ** (-event.deltaY / WHEEL_DOUBLING), { x: event.clientX, y: event.clientY });
        }
      },
      { passive: false },
    );
    /** @type {{ x: number, y: number, left: number, top: number } | null} */
    let grip = null;
    frame.addEventListener("pointerdown", (event) => {
      const isOnDrawing = event.pointerType === "mouse" && event.button === 0 && event.target !== frame;
      grip = isOnDrawing
        ? { x: event.clientX, y: event.clientY, left: frame.scrollLeft, top: frame.scrollTop }
        : null;
    });
    frame.addEventListener("pointermove", (event) => {
      if (!grip || event.buttons !== 1) {
        grip = null;
        return;
      }
      const across = event.clientX - grip.x;
      const down = event.clientY - grip.y;
      if (Math.hypot(across, down) >= LEAST_DRAG) {
        // The frame now gets the click too, so that a drag opens no variable.
        frame.setPointerCapture(event.pointerId);
      }
      if (frame.hasPointerCapture(event.pointerId)) {
        frame.scrollTo(grip.left - across, grip.top - down);
      }
    });
  }

  listenToPinch() {
    let spread = 0;
    /** @param {TouchEvent} event */
    const follow = (event) => {
      if (event.touches.length !== 2) {
        spread = 0;
        return;
      }
      const [first, second] = event.touches;
      const distance = Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY);
      if (event.type === "touchmove" && spread > 0) {
        const middle = { x: (first.clientX + second.clientX) / 2, y: (first.clientY + second.clientY) / 2 };
        this.zoomBy(distance / spread, middle);
      }
      if (event.cancelable) {
        event.preventDefault();
      }
      spread = distance;
    };
    this.element.addEventListener("touchstart", follow, { passive: false });
    this.element.addEventListener("touchmove", follow, { passive: false });
  }
}

/**
 * @param {string} text
 * @param {string} name
 * @param {() => void} action
 */
function zoomButton(text, name, action) {
  const button = html("button", { type: "button", "aria-label": name, title: name }, text);
  button.addEventListener("click", action);
  return button;
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
function clamped(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
