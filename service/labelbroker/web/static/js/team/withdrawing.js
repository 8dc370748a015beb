// Withdrawing labels. Each step asks first, and resolves to what it did in words, or to null.

import { allItems } from "../api.js";
import { agreed, el } from "../dom.js";
import { counted } from "../format.js";
import { rowName } from "../label/row.js";
import { call } from "./calls.js";
import { revokeLink } from "./links.js";

export async function withdrawOne(row) {
  const explanation = "Its row is asked about again, and the old answer stays in the row's history.";
  if (!(await agreed("Withdraw this label?", explanation, "Withdraw"))) return null;
  await call("DELETE", `/queries/${row.id}/label`);
  return `The label of ${rowName(row)} is withdrawn.`;
}

export async function withdrawAll(name) {
  const [{ items: people }, links] = await Promise.all([
    call("GET", "/annotators"),
    allItems(call, "/tokens"),
  ]);
  const person = people.find(({ annotator }) => annotator === name);
  const amount = inWords(person?.labels ?? 0, person?.second_opinions ?? 0);
  const own = links.filter(({ annotator }) => annotator === name);
  const revoke = el("input", { type: "checkbox", checked: true });
  const explanation = [
    el(
      "p",
      {},
      "Everything that ",
      el("bdi", {}, name),
      " labeled leaves the results, corrected labels too, and those rows are asked about again. ",
      "The old answers stay in the rows' history.",
    ),
    own.length > 0
      ? el("label", { class: "tick" }, revoke, "Revoke their link too")
      : el("p", {}, "They have no link of their own to revoke, so they may get these rows again."),
  ];
  if (!(await agreed(`Withdraw ${amount}?`, explanation, "Withdraw"))) return null;
  // The link goes first, or an answer could slip in between.
  const revoked = revoke.checked ? own : [];
  for (const { id } of revoked) await revokeLink(id);
  const done = await call("DELETE", "/labels", { query: { annotator: name } });
  const link = revoked.length ? ", and revoked their link" : "";
  return `You withdrew ${inWords(done.withdrawn, done.second_opinions)}${link}.`;
}

function inWords(labels, opinions) {
  return counted(labels, "label") + (opinions ? ` and ${counted(opinions, "second opinion")}` : "");
}
