import { el } from "./dom.js";

/** A session's state, as a badge. */
export function statusBadge(session) {
  if (session.state === "complete") return el("span", { class: "badge good" }, "Complete");
  const waitsFor = { start: "Not started", send_points: "Needs rows", send_labels: "Planning" };
  return el("span", { class: "badge" }, session.pending ? "Needs labels" : waitsFor[session.next]);
}
