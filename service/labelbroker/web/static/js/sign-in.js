// The API key. It stays in this tab's storage and travels only in the Authorization header.

import { action, byId, el, openDialog } from "./dom.js";
import { tabStore } from "./storage.js";

let asking = null;

export const storedKey = () => tabStore.get("key");

/** Resolves once the user has given a key that `check` accepts. Callers share one dialog. */
export function signIn(check) {
  asking ??= new Promise((resolve) => {
    tabStore.remove("key");
    const input = el("input", {
      type: "password",
      required: true,
      autocomplete: "current-password",
    });
    const errors = el("p", { class: "notice error", role: "alert", hidden: true });
    const submit = action(errors, async () => {
      input.select();
      await check(input.value.trim());
      tabStore.set("key", input.value.trim());
      asking = null;
      dialog.remove();
      offerSignOut();
      resolve();
    });
    const dialog = openDialog(
      "Sign in",
      el(
        "p",
        {},
        "This service needs its API key. If you are here to label, open the link that you were sent.",
      ),
      el(
        "form",
        { class: "stack", onsubmit: submit },
        el("label", { class: "field" }, "API key", input),
        errors,
        el("button", { class: "primary" }, "Sign in"),
      ),
    );
    // Nothing works without the key, so neither Escape nor a phone's back gesture dismisses this.
    dialog.addEventListener("keydown", (event) => event.key === "Escape" && event.preventDefault());
    dialog.addEventListener("close", () => {
      document.body.append(dialog);
      dialog.showModal();
    });
  });
  return asking;
}

function offerSignOut() {
  byId("sign-out").hidden = !storedKey();
}

byId("sign-out").addEventListener("click", () => {
  tabStore.remove("key");
  location.reload();
});
offerSignOut();
