// What the Label page says when it has no row to show, or when an answer was not taken.

import { token } from "../address.js";
import { counted, plainWords } from "../format.js";
import { answerInWords } from "./choices.js";

const WAITING = "This page goes on by itself.";

/** A heading and a sentence for each `reason` of an empty claim. */
export function whyNoRow({ reason, detail }) {
  const known = {
    complete: ["All done", "This session has all the labels it needs. Thank you!"],
    held_by_others: [
      "Others have the last rows of this stage",
      `More come once they answer. ${WAITING}`,
    ],
    planning: ["Choosing the next rows", WAITING],
    needs_start: ["This session has not been started", WAITING],
    needs_points: ["Waiting for more rows to arrive", WAITING],
  };
  return known[reason] ?? ["Nothing to label now", detail];
}

export const ROW_LOST = [
  "This row is no longer yours",
  "It was freed, or someone else took it while you were away. Your answers are saved.",
];

export function whyStopped(error, unsent) {
  const kept = unsent ? ` ${counted(unsent, "answer")} of yours will wait on this device.` : "";
  if (error.isPassing) return ["Reconnecting", `${error.message}${kept} ${WAITING}`];
  if (token !== null && [401, 403].includes(error.status)) {
    return [
      "This link does not work",
      `It is incomplete or has been revoked. Ask for a new one.${kept}`,
    ];
  }
  if (error.status === 404) return ["There is no such session", "It may have been deleted."];
  return ["Something went wrong", plainWords(error.message)];
}

export function whyRefused({ kind, query, value }, error, label) {
  const causes = {
    label_conflict: "It already has another label.",
    held_by_another: "Someone else is working on it now.",
    query_skipped: "Someone else had already skipped it.",
    query_cancelled: "The session was finished first.",
  };
  const what = kind === "skip" ? "Your skip" : `Your answer ${answerInWords(value, label)}`;
  return `${what} for ID ${query.point_id ?? query.id} was not saved. ${causes[error.code] ?? plainWords(error.message)}`;
}
