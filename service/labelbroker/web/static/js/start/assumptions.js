// What the forecast assumes, in words, and the fields in which the user can say otherwise.

import { byId } from "../dom.js";
import { counted, rounded, withUnit } from "../format.js";
import { fields, figure, text } from "./fields.js";

export class Assumptions {
  #title = null;

  /** As a preview's `assume`. */
  stated(settings) {
    const { title, field, most = Infinity, fitted } = statable(settings);
    if (title !== this.#title) fields.assumed.value = ""; // it was of another kind of label
    this.#title = title;
    const [typed, explained] = [figure("assumed"), figure("explained")];
    if (explained !== null && !(explained >= 0 && explained < 100))
      throw new Error("What hints and guesses explain must be from 0 to below 100 percent.");
    if (typed !== null && !(typed > 0 && typed < most)) {
      const range = most === Infinity ? "above 0" : `between 0 and ${most}`;
      throw new Error(`“${text("assumed")}” cannot be assumed. Type a number ${range}.`);
    }
    return { ...(typed && { [field]: fitted(typed) }), explained: explained && explained / 100 };
  }

  show(settings, preview) {
    byId("assumptions").hidden = false;
    byId("assumed-title").textContent = this.#title;
    fields.assumed.placeholder = statable(settings).shown(preview) ?? "";
    fields.explained.placeholder = Math.round(100 * preview.explained);
  }
}

export function groundsInWords(settings, preview) {
  const help =
    preview.explained > 0
      ? `that hints and guesses explain ${Math.round(100 * preview.explained)}% of how it varies`
      : "that hints do not help";
  if (preview.grounds === "guesses")
    return `It assumes that the label is spread like its guess, and ${help}.`;
  if (preview.grounds === "known_labels") {
    const known = counted(preview.known_labels, "known label");
    return `It is judged from your ${known}, as if they were typical of the rest.`;
  }
  if (preview.spread === null)
    return `It assumes ${help}. To see it in the label’s own unit, say below how much labels vary.`;
  const { shown, inWords } = statable(settings);
  return `It assumes ${inWords(shown(preview))}, and ${help}.`;
}

/** The one figure that a user can state for this kind of label. */
function statable({ label, family }) {
  if (label.choices?.length === 2) {
    const [{ value: low }, { value: high, name }] = label.choices;
    return {
      field: "mean",
      title: `About what percentage is “${name}”?`,
      most: 100,
      fitted: (typed) => low + ((high - low) * typed) / 100,
      shown: ({ mean }) => rounded((100 * (mean - low)) / (high - low), 2),
      inWords: (shown) => `that ${shown}% of labels are “${name}”`,
    };
  }
  if (family === "poisson")
    return {
      field: "mean",
      title: "About what is the average count?",
      fitted: (typed) => typed,
      shown: ({ mean }) => rounded(mean, 2),
      inWords: (shown) => `an average count of ${shown}`,
    };
  const unit = label.transform ? "percent" : label.unit;
  return {
    field: "spread",
    title: `How far is a label typically from what you would expect${unit ? `, in ${unit}` : ""}?`,
    fitted: (typed) => (label.transform ? Math.log1p(typed / 100) : typed),
    shown: ({ spread }) =>
      spread && rounded(label.transform ? 100 * Math.expm1(spread) : spread, 2),
    inWords: (shown) =>
      `that a label is typically ${withUnit(shown, { unit })} from what is expected`,
  };
}
