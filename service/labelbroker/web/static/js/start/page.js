import { pageUrl } from "../address.js";
import { action, byId, onFile } from "../dom.js";
import { createExample } from "../example.js";
import { showSessions } from "./sessions.js";
import { setUp } from "./setup.js";

onFile(byId("file"), setUp);

// Anywhere on the page takes a drop, since a near miss would make the browser open the file.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dragging");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  setUp(event.dataTransfer.files[0]);
});

byId("example").addEventListener(
  "click",
  action(byId("example-error"), async () =>
    location.assign(pageUrl("label", await createExample())),
  ),
);

showSessions();
