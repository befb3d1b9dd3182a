// Mirrors the kernel's records of edits in the browser's storage, and keeps a notebook's still picture current.

import { initialize } from "./late_start.js";

/** The number is that of the records' format. */
const PREFIX = "phik-widgets:1:";
export const MOST_RECORDS = 200;

/** @param {string} key */
function read(key) {
  try {
    return JSON.parse(localStorage.getItem(key) ?? "null");
  } catch {
    return null;
  }
}

/** The newest records. Older ones are removed. */
function newestRecords() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
  const found = keys.map((key) => ({ key, record: read(key) }));
  found.sort((a, b) => (b.record?.time ?? 0) - (a.record?.time ?? 0));
  for (const { key } of found.splice(MOST_RECORDS)) localStorage.removeItem(key);
  return found.map(({ record }) => record);
}

/**
 * A notebook's saved widget state may be older than what is stored.
 * @param {Record<string, {time: number}>} records
 */
function store(records) {
  for (const [key, record] of Object.entries(records)) {
    if (!(read(PREFIX + key)?.time > record.time)) localStorage.setItem(PREFIX + key, JSON.stringify(record));
  }
}

/**
 * Put new markup in the output that holds the still picture. After a reload JupyterLab no longer knows that
 * output's display id, and drops the kernel's own updates.
 * @param {any} notebook JupyterLab's model of it.
 * @param {string} markup
 */
function rewriteStill(notebook, markup) {
  const [ownClass] = markup.match(/class="phik-still-\w+"/) ?? [];
  if (!ownClass) return;
  for (const { outputs } of notebook?.cells ?? []) {
    for (let index = 0; index < (outputs?.length ?? 0); index++) {
      const html = [outputs.get(index).data["text/html"] ?? ""].flat().join("");
      if (html !== markup && html.includes(ownClass)) {
        outputs.set(index, { output_type: "display_data", data: { "text/html": markup }, metadata: {} });
      }
    }
  }
}

/** @param {{model: any}} context */
function start({ model }) {
  initialize({ model });
  /**
   * A host may deny the storage, and it may be full.
   * @param {() => void} action
   */
  function attempt(action) {
    try {
      action();
    } catch {
      model.send({ stores: false, records: [] });
    }
  }
  const save = () => attempt(() => store(model.get("state")));
  const rewrite = () => rewriteStill(model.widget_manager?.context?.model, model.get("still"));
  model.on("change:state", save);
  model.on("change:still", rewrite);
  attempt(() => model.send({ stores: true, records: newestRecords() }));
  save();
  rewrite();
}

export default { initialize: start };
