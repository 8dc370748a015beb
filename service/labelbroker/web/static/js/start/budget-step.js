// Step 4: the budget, the margin to stop at, and the options that few need.

import { byId, el, fill } from "../dom.js";
import { count, counted } from "../format.js";
import { parseCount } from "../numbers.js";
import { Assumptions } from "./assumptions.js";
import { fields, figure, number, text } from "./fields.js";
import { forecast } from "./forecast.js";
import { marginScale } from "./margins.js";

const SUGGEST = 1; // a preview puts the suggested budget in the place of one so small

export class BudgetStep {
  assumptions = new Assumptions();
  #scale = null; // of the margin to stop at, once a preview has shown it

  get settings() {
    const whole = (name) => (/^0+$/.test(text(name)) ? 0 : text(name) && parseCount(text(name)));
    return {
      name: text("sessionName"),
      budget: whole("budget") ?? SUGGEST,
      target_margin: this.#target,
      second_opinions: whole("secondOpinions") ?? 0,
      scope: fields.scope.value,
      penalty: number("penalty"),
      strategy: fields.strategy.value,
    };
  }

  get isSuggested() {
    return !text("budget");
  }

  wait() {
    byId("preview").ariaBusy = "true";
  }

  say(...content) {
    byId("preview").ariaBusy = null;
    fill(byId("preview"), content);
  }

  /** Gives false if the margin's unit has changed under it, so that the preview is out of date. */
  show(settings, preview, notices) {
    const scalesOf = (seen) => seen.names.map((_, place) => marginScale(settings, seen, place));
    // A margin to stop at is in the label's own unit, even while the forecast cannot be.
    this.#offerTarget(settings, scalesOf({ ...preview, spread: 1 }));
    if (this.#target !== settings.target_margin) return false;
    fields.budget.placeholder = count(preview.suggested_budget); // a value could land amid typing
    this.assumptions.show(settings, preview);
    const least = `These columns need a budget of at least ${counted(preview.minimum_budget, "label")}.`;
    const isTooSmall = !this.isSuggested && settings.budget < preview.minimum_budget;
    this.say(
      isTooSmall && el("p", { class: "notice warning" }, least),
      forecast(settings, preview, scalesOf(preview)),
      notices,
    );
    return true;
  }

  get #target() {
    const typed = this.#scale && figure("target");
    if (typed === null) return null;
    if (!(typed > 0)) throw new Error("The margin to stop at must be above 0.");
    return this.#scale.fitted(typed);
  }

  /** One margin can stand for the focus only if all of it is in one unit. */
  #offerTarget({ focus, features }, [first, ...others]) {
    const isOneUnit = first && others.every(({ unit }) => unit === first.unit);
    const scale = isOneUnit && (focus || !features.length) ? first : null;
    if (this.#scale && scale?.unit !== this.#scale.unit) fields.target.value = "";
    this.#scale = scale;
    byId("target").hidden = !scale;
    byId("target-unit").textContent = scale ? `${scale.isPercent ? "% " : ""}${scale.unit}` : "";
  }
}
