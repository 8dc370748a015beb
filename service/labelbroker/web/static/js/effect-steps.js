// The step of a column that an effect is told for. Per unit, an effect can be too small to read.

import { rounded } from "./format.js";

const PERIODS = [
  [365.25, "year"],
  [30, "30 days"],
  [7, "week"],
  [1, "day"],
  [1 / 24, "hour"],
  [1 / 1440, "minute"],
];

/**
 * `size` is in the unit of the coefficient, `per` names the step in a table, and `more` in a
 * sentence. It follows the column's spread and not the labels, so it holds still as they come in.
 */
export function stepOf({ name, type, transform }, column, isElasticity) {
  if (isElasticity)
    return { size: Math.log(1.01), per: "per 1% more", more: `1% more ${name}`, isElasticity };
  if (transform) return { size: Math.LN2, per: "per doubling", more: `doubling of ${name}` };
  const spread = column?.spread ?? 1;
  if (type === "date") {
    const [size, period] = PERIODS.find(([days]) => days <= 2 * spread) ?? PERIODS.at(-1);
    const isDate = column?.type !== "duration";
    const more = `${period} ${isDate ? "later in" : "more of"} ${name}`;
    return { size, per: `per ${period}`, more, isDate };
  }
  const isSmall = spread < 0.2 && !column.is_whole;
  const power = isSmall ? Math.floor(Math.log10(5 * spread)) : Math.floor(Math.log10(spread));
  const size = isSmall || power > 0 ? Number(`1e${power}`) : 1;
  if (size === 1) return { size, per: "per unit", more: `unit more of ${name}` };
  return { size, per: `per ${rounded(size)}`, more: `${rounded(size)} units more of ${name}` };
}
