// A press often ends someone's typing, whose answer would then move the button from under it.

let pressing = Promise.resolve();
let release = () => {};

/** Resolves once no press is under way, and its click has been handled. */
export function afterPress() {
  return pressing;
}

addEventListener("pointerdown", ({ target, button, ctrlKey }) => {
  release();
  // A list or a menu that opens takes the release for itself.
  if (button !== 0 || ctrlKey || target.closest("select")) return;
  pressing = new Promise((resolve) => (release = resolve));
});
for (const end of ["pointerup", "pointercancel", "blur"])
  addEventListener(end, () => setTimeout(release));
