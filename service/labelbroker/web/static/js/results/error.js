// A fit's estimated error, in a unit that means something for its family.

import { fittedLabel, rounded, withUnit } from "../format.js";

/** Only a line's loss is in the label's unit. Any other is a percentage of the labels' scatter. */
export function errorOf(fit, { family }) {
  const [square, scale] =
    family === "linear" ? [fit?.estimated_excess_loss, 1] : [fit?.relative_error, 100];
  return square === null || square === undefined ? null : scale * Math.sqrt(square);
}

export function errorInWords(error, session) {
  const size = rounded(error);
  return session.family === "linear" ? withUnit(size, fittedLabel(session)) : `${size}%`;
}
