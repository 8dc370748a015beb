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
        "The model keeps the labels so far, and the open rows are no longer asked for.",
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

/** `toHalve` labels in all would halve what `gauge` names. */
export function showBudget(session, gauge, toHalve) {
  const isFixed = session.strategy === "stratified" && session.stage !== null;
  byId("forecast").textContent = [
    `The budget is ${count(session.budget)} labels.`,
    isFixed
      ? "Stratified sampling cannot raise it."
      : toHalve && `About ${count(toHalve)} in all would halve the ${gauge}.`,
  ]
    .filter(Boolean)
    .join(" ");
  byId("budget-form").hidden = isFixed;
  byId("finish").hidden = session.state === "complete";
}
