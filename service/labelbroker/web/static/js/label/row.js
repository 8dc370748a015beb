// One row as an annotator sees it.

import { el } from "../dom.js";
import { arrange } from "./columns.js";
import { columnList } from "./values.js";

export function rowView(row) {
  const { leading, question, others } = arrange(row);
  const heading = row.point_id !== null && el("h2", { class: "row-id" }, `ID ${row.point_id}`);
  if (leading.length)
    return [heading, columnList(leading, "leading"), columnList([...question, ...others], "quiet")];
  if (!question.length) return [heading, columnList(others, "tiles")];
  return [heading, columnList(question, "tiles"), columnList(others, "quiet")];
}

/** A row without an ID goes by its place among the rows. */
export function rowName({ point_id: id, position }) {
  if (id !== null) return `ID ${id}`;
  return position === undefined ? "A row" : `Row ${position + 1}`;
}
