// Downloads, and the round trip of the open rows through a spreadsheet.

import { sessionId } from "../address.js";
import { action, button, byId, el, fill, notice, onFile, say, whileBusy } from "../dom.js";
import { FileOptions } from "../file-options.js";
import { counted } from "../format.js";

export function offerDownloads(call) {
  const errors = byId("download-error");
  const labels = (format) => () => call("GET", "/export", { query: { format }, blob: true });
  const model = () => call("GET", "/model");
  fill(
    byId("downloads"),
    download("Coefficients (CSV)", "coefficients", "csv", errors, async () => coefficientsCsv(await model())),
    download("Model (JSON)", "model", "json", errors, async () => JSON.stringify(await model(), null, 2)),
    download("Labels (CSV)", "labels", "csv", errors, labels("csv")),
    download("Labels (Excel)", "labels", "xlsx", errors, labels("xlsx")),
  );
}

export function offerSheet(call, refresh) {
  const report = byId("sheet-notice");
  const options = new FileOptions(upload);
  let file = null;

  function upload() {
    return whileBusy(byId("sheet-picker"), async () => {
      try {
        const { recorded, skipped } = await call("POST", "/labels", { file, query: options.query });
        const skips = skipped > 0 && ` and ${counted(skipped, "skip")}`;
        say(report, notice("good", `Recorded ${counted(recorded, "new label")}`, skips, "."));
        byId("sheet-options").hidden = true;
        await refresh();
      } catch (error) {
        say(report, options.explain("error", error.isPassing ? error.message : `Nothing was recorded. ${error.message}`));
        byId("sheet-options").hidden = false;
      }
    });
  }

  const sheet = (format) => () => call("GET", "/queries", { query: { status: "pending", format }, blob: true });
  fill(
    byId("sheet-downloads"),
    download("Open rows (Excel)", "open-rows", "xlsx", report, sheet("xlsx")),
    download("Open rows (CSV)", "open-rows", "csv", report, sheet("csv")),
  );
  fill(byId("sheet-options"), options.node);
  onFile(byId("sheet-file"), (chosen) => {
    file = chosen;
    options.reset();
    upload();
  });
}

/** A plain link could not carry the API key, so the file is fetched and then handed over. */
function download(text, name, extension, errors, content) {
  const save = action(errors, async () => {
    const href = URL.createObjectURL(new Blob([await content()]));
    el("a", { href, download: `${name}-${sessionId.slice(0, 8)}.${extension}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
  return button(text, save);
}

function coefficientsCsv({ names, coefficients, estimable, standard_errors: errors, intervals }) {
  const rows = names.map((name, at) => {
    const numbers = estimable[at] ? [coefficients[at], errors?.[at], ...(intervals?.[at] ?? [])] : [];
    // The apostrophe keeps a spreadsheet from running a name as a formula.
    const text = name.replace(/^(?=\s*[-=+@])/, "'").replaceAll('"', '""');
    return [`"${text}"`, ...Array.from({ length: 4 }, (_, column) => numbers[column])].join(",");
  });
  return `\ufeff${["name,coefficient,standard_error,low,high", ...rows].join("\r\n")}\r\n`;
}
