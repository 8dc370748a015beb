// The browser's storage, as JSON. Where it is blocked or full, values last as long as the page.

const PREFIX = "labelbroker.";

class Store {
  #area;
  #unsaved = new Map();

  constructor(area) {
    this.#area = area;
  }

  get(key) {
    if (this.#unsaved.has(key)) return this.#unsaved.get(key);
    return this.#attempt((area) => JSON.parse(area.getItem(PREFIX + key))) ?? null;
  }

  set(key, value) {
    const saved = this.#attempt((area) => {
      area.setItem(PREFIX + key, JSON.stringify(value));
      return true;
    });
    if (saved) this.#unsaved.delete(key);
    else this.#unsaved.set(key, value);
  }

  remove(key) {
    this.#unsaved.delete(key);
    this.#attempt((area) => area.removeItem(PREFIX + key));
  }

  keys(start) {
    const saved = (this.#attempt(Object.keys) ?? [])
      .filter((key) => key.startsWith(PREFIX))
      .map((key) => key.slice(PREFIX.length));
    return [...new Set([...saved, ...this.#unsaved.keys()])].filter((key) => key.startsWith(start));
  }

  #attempt(work) {
    try {
      return work(window[this.#area]);
    } catch {
      return undefined;
    }
  }
}

export const deviceStore = new Store("localStorage");
export const tabStore = new Store("sessionStorage");
