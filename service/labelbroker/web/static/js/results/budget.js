// Raising the budget, finishing, and deleting the session.

import { action, agreed, byId } from "../dom.js";
import { count } from "../format.js";
import { parseCount } from "../numbers.js";

export function offerBudget(call, refresh) {
  const on = (id, event, work) =>
    byId(id).addEventListener(event, action(byId("budget-error"), work));
  on("budget-form", "submit", async () => {
    await call("PATCH", "", { json: { budget: parseCount(byId("budget").value) } });
    byId("budget-form").reset();
    await refresh();
  });
  on("finish", "click", async () => {
    if (
      !(await agreed(
        "Finish now?",
        "The model keeps the labels so far, and the open rows are withdrawn.",
        "Finish",
      ))
    )
      return;
    await call("POST", "/finish");
    await refresh();
  });
  on("delete", "click", async () => {
    if (
      !(await agreed(
        "Delete this session?",
        "Its rows and all of its labels are lost for good.",
        "Delete",
      ))
    )
      return;
    await call("DELETE");
    location.replace("./");
  });
}

/** The labels, in all, that would halve the error; null where that cannot be told. */
export async function labelsToHalveError(call, model) {
  const target = model?.relative_error / 4; // the loss is the error's square
  if (!(target >= 1e-12 && target <= 1e6)) return null;
  return (await call("GET", "/forecast", { query: { target_error: target } })).labels_needed;
}

export function showBudget(session, toHalve) {
  const isFixed = session.strategy === "stratified" && session.stage !== null;
  byId("forecast").textContent = [
    `The budget is ${count(session.budget)} labels.`,
    isFixed
      ? "The stratified strategy cannot raise it."
      : toHalve && `About ${count(toHalve)} in all would halve the present error.`,
  ]
    .filter(Boolean)
    .join(" ");
  byId("budget-form").hidden = isFixed;
  byId("finish").hidden = session.state === "complete";
}
