/** Rows as a CSV file that a spreadsheet opens as UTF-8, and in which text is never a formula. */
export function toCsv(rows) {
  return `\ufeff${rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("")}`;
}

function cell(value) {
  if (typeof value !== "string") return value;
  return `"${value.replace(/^(?=\s*[-=+@])/, "'").replaceAll('"', '""')}"`;
}
