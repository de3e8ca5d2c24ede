/**
 * Writes the fragment of the page's address, without adding to the history.
 *
 * Browsers refuse a page that does so too often, and a drag would. So a burst of writes is made at once, and
 * later ones wait their turn. If the page is reloaded while one waits, the tab's storage carries it over.
 */

// Together these allow 90 writes in 30 seconds. Safari, the strictest, allows 100.
const BURST = 30;
const MILLISECONDS_PER_WRITE = 500;
/** A drag leaves this many writes of the burst, so that its last value is written without delay. */
const KEPT_FROM_DRAG = 25;
const STORAGE_KEY = "sdmodels unwritten fragment";

/**
 * The page's address with this fragment.
 * @param {string} fragment With its "#", or empty.
 */
export function addressWith(fragment) {
  return location.href.split("#")[0] + fragment;
}

export class Address {
  /** @type {string | null} */
  #waiting = null;
  #allowance = BURST;
  #countedAt = performance.now();
  #timer = 0;
  #isDragging = false;

  constructor() {
    window.addEventListener("pointerdown", () => {
      this.#isDragging = true;
    });
    for (const name of ["pointerup", "pointercancel"]) {
      window.addEventListener(name, () => {
        this.#isDragging = false;
        this.#writeIfAllowed();
      });
    }
    window.addEventListener("pagehide", () => this.#storeWaiting());
  }

  /** The fragment that the page was opened with, or the one that was waiting when it was reloaded. */
  fragmentAtStart() {
    try {
      const [address, fragment] = JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "[]");
      sessionStorage.removeItem(STORAGE_KEY);
      const [navigation] = performance.getEntriesByType("navigation");
      const isReturn = navigation instanceof PerformanceNavigationTiming && navigation.type !== "navigate";
      if (isReturn && address === location.href) {
        this.write(fragment);
      }
    } catch {
      // Some viewers give a page no storage. The address is then at most one turn behind.
    }
    return location.hash;
  }

  /** @param {string} fragment */
  write(fragment) {
    this.#waiting = fragment;
    this.#writeIfAllowed();
  }

  /** Forgets a write that is waiting. */
  cancel() {
    this.#waiting = null;
  }

  #writeIfAllowed() {
    clearTimeout(this.#timer);
    if (this.#waiting === null) {
      return;
    }
    const now = performance.now();
    this.#allowance = Math.min(BURST, this.#allowance + (now - this.#countedAt) / MILLISECONDS_PER_WRITE);
    this.#countedAt = now;
    const shortfall = 1 + (this.#isDragging ? KEPT_FROM_DRAG : 0) - this.#allowance;
    if (shortfall > 0) {
      this.#timer = setTimeout(() => this.#writeIfAllowed(), shortfall * MILLISECONDS_PER_WRITE);
      return;
    }
    this.#allowance -= 1;
    try {
      history.replaceState(null, "", addressWith(this.#waiting));
      this.#waiting = null;
    } catch {
      // A preview may forbid it. The page still works, and still offers the link as text.
    }
  }

  #storeWaiting() {
    try {
      if (this.#waiting !== null) {
        sessionStorage.setItem(STORAGE_KEY, JSON.stringify([location.href, this.#waiting]));
      }
    } catch {
      // As in `fragmentAtStart`.
    }
  }
}
