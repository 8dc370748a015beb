// A row in brief: its text and first columns, with the rest a click away.

import { el } from "../dom.js";
import { counted } from "../format.js";
import { arrange } from "../label/columns.js";
import { rowName } from "../label/row.js";
import { columnList } from "../label/values.js";

const COLUMNS_SHOWN = 8;

export function rowInBrief(row) {
  const { leading, question, others } = arrange(row);
  const columns = [...question, ...others];
  const rest = columns.slice(COLUMNS_SHOWN);
  return el(
    "div",
    { class: "brief" },
    el("h3", { class: "row-id" }, rowName(row)),
    columnList(leading, "leading"),
    columnList(columns.slice(0, COLUMNS_SHOWN), "inline"),
    rest.length > 0 &&
      el(
        "details",
        {},
        el("summary", {}, counted(rest.length, "more column")),
        columnList(rest, "quiet"),
      ),
  );
}
