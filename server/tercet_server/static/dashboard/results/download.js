/** Saving estimates as a file. A plain link would not carry the token. */

import { collectionPath, getFile } from "../api.js";
import { h } from "../dom.js";
import { attempt, errorLine } from "../views/states.js";

const TIME_TO_SAVE_MS = 60_000;

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIME_TO_SAVE_MS);
}

async function download(id, route, query, { format, provisional }) {
  // Without a byte-order mark, Excel reads UTF-8 in a legacy code page.
  const asked = { ...query, format, bom: format === "csv" || null };
  const file = await getFile(collectionPath(id, route), asked);
  const subject = route !== "estimates" && route;
  const nameParts = [id, subject, query.round, ...query.segment, provisional && "provisional"];
  const name = nameParts.filter(Boolean).join("-").replaceAll(":", "-");
  saveFile(file, `${name}.${format}`);
}

/** `query()` says what to ask the route for. */
export function downloadButtons({ id }, route, query, { provisional } = {}) {
  const line = errorLine();
  const saveAs = (format, text) => {
    const save = () => {
      button.textContent = "Preparing…";
      const saved = download(id, route, query(), { format, provisional });
      return saved.finally(() => (button.textContent = text));
    };
    const button = h("button", { onclick: () => attempt(button, line, save) }, text);
    return button;
  };
  return { buttons: [saveAs("csv", "Download CSV"), saveAs("json", "JSON")], line };
}
