// A press often ends someone's typing, whose answer would then move the button from under it.

const LONGEST_PRESS_MS = 1000;

let pressing = Promise.resolve();

/** Resolves once no press is under way, and its click has been handled. */
export function afterPress() {
  return pressing;
}

addEventListener("pointerdown", ({ target }) => {
  if (target.closest("select")) return; // its list takes the release
  pressing = new Promise((resolve) => {
    addEventListener("click", () => setTimeout(resolve), { once: true });
    setTimeout(resolve, LONGEST_PRESS_MS);
  });
});
