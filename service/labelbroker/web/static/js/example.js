// The diamonds example. Nobody knows diamond prices by heart, so the real ones can be filled in.

import { allItems, api, sessionApi } from "./api.js";
import { action, button, byId, el, fill } from "./dom.js";
import { count } from "./format.js";

const NAME = "Diamond prices (example)";
const ANNOTATOR = "real prices";
const category = (name, levels) => ({ name, type: "category", levels });
const FEATURES = [
  "carat",
  category("cut", ["Fair", "Good", "Very Good", "Premium", "Ideal"]),
  category("color", [..."JIHGFED"]),
  category("clarity", ["I1", "SI2", "SI1", "VS2", "VS1", "VVS2", "VVS1", "IF"]),
  "depth",
  "table",
];

/** Resolves to the started session's id. */
export async function createExample() {
  const [table, credit] = await Promise.all([
    fetch("static/example.csv"),
    fetch("static/example-credit.json"),
  ]);
  const instructions =
    "Type what you think this diamond sold for. The best color is D and the best clarity IF; " +
    `x, y and z are its size in millimetres.\n\n${await credit.json()}`;
  const label = { name: "price", unit: "USD", min: 0, instructions };
  const { id } = await api("POST", "sessions", {
    json: { name: NAME, source: "pool", rounds: "rolling", features: FEATURES, budget: 600, label },
  });
  const call = sessionApi(id);
  await call("POST", "/points", { file: await table.blob(), query: { decisions: "skipped" } });
  await call("POST", "/start");
  return id;
}

/** Offer the real prices for as long as an example session has open rows. */
export function offerRealPrices(session, call, onFilled) {
  const place = byId("example");
  place.hidden = !(session.name === NAME && session.label?.name === "price" && session.pending > 0);
  if (place.hidden) fill(place);
  else if (!place.firstChild) fill(place, banner(call, onFilled));
}

function banner(call, onFilled) {
  const errors = el("p", { class: "problem", role: "alert", hidden: true });
  const status = el(
    "p",
    { class: "grow", role: "status" },
    "Guess a few prices to see how labeling feels. The real prices then replace your guesses and fill the budget.",
  );
  const fillIn = action(errors, async () => {
    await fillRealPrices(call, ({ labels, budget }) => {
      status.textContent = `${count(labels)} of ${count(budget)} prices are in. Choosing the next diamonds from them…`;
    });
    await onFilled();
  });
  const control = button("Fill in the real prices", fillIn, { class: "primary" });
  return el(
    "aside",
    { class: "notice info" },
    el("div", { class: "row" }, status, control),
    errors,
  );
}

async function fillRealPrices(call, onProgress) {
  const realPrice = (query) => ({ value: Number(query.data.price), annotator: ANNOTATOR });
  for (const query of await allItems(call, "/queries", { status: "labeled" })) {
    if (query.annotator !== ANNOTATOR)
      await call("PUT", `/queries/${query.id}/label`, { json: realPrice(query) });
  }
  for (;;) {
    const open = await allItems(call, "/queries", { status: "pending" });
    if (!open.length) return;
    const labels = open.map((query) => ({ query_id: query.id, ...realPrice(query) }));
    onProgress((await call("POST", "/labels", { json: { labels } })).session);
  }
}
