import { say } from "./dom.js";

const LEAST_PAUSE_MS = 2000;

/**
 * Run `refresh` now and again while the page is in view, and report failures in `errors`.
 * Returns a function that refreshes at once. Runs never overlap, so the newest answer shows last.
 */
export function keepFresh(refresh, errors) {
  let timer;
  let queue = Promise.resolve();

  async function run() {
    clearTimeout(timer);
    const began = performance.now();
    try {
      await refresh();
      say(errors);
    } catch (error) {
      say(errors, error.message, error.isPassing && " Trying again…");
      if (!error.isPassing) return;
    }
    // A slow fit gets a longer pause, so that watching never takes the service from annotators.
    const pause = Math.max(LEAST_PAUSE_MS, 4 * (performance.now() - began));
    timer = setTimeout(() => document.hidden || now(), Math.min(pause, 30_000));
  }

  const now = () => (queue = queue.then(run));
  document.addEventListener("visibilitychange", () => document.hidden || now());
  now();
  return now;
}
