// The first records of the selected cell, with a button that downloads more. Every value is set as text.

import { download } from "./download.js";
import { initialize } from "./late_start.js";

/**
 * @typedef {{count?: string, cell?: string, download?: string, limit?: string, remark?: string,
 *   columns?: string[], rows?: string[][]}} State
 */

const TEMPLATE = `
  <div class="phik-editor-head">
    <strong class="phik-selection" role="status"></strong><span class="phik-remark"></span>
    <button type="button"></button>
  </div>
  <div class="phik-record-rows" tabindex="0" role="group" aria-label="The first records of the selected cell">
    <table><thead></thead><tbody></tbody></table>
  </div>
  <div class="phik-hint"></div>`;

/**
 * @param {"th" | "td"} tag
 * @param {string[]} texts
 */
function row(tag, texts) {
  const line = document.createElement("tr");
  line.append(...texts.map((text) => Object.assign(document.createElement(tag), { textContent: text, title: text })));
  return line;
}

/** @type {import("@anywidget/types").Render<{state: State}>} */
function render({ model, el }) {
  el.innerHTML = TEMPLATE;
  /** @param {string} selector */
  const part = (selector) => /** @type {HTMLElement} */ (el.querySelector(selector));
  // A widget that is displayed twice hears each answer twice.
  const view = Math.random();

  function draw() {
    const { count = "", cell = "", download: label, limit = "", remark = "", columns, rows = [] } = model.get("state");
    el.hidden = !count;
    part("strong").textContent = count;
    Object.assign(part(".phik-remark"), { textContent: cell, title: cell });
    Object.assign(part("button"), { textContent: label ?? "", title: limit, hidden: !label });
    part(".phik-record-rows").hidden = !columns;
    part("thead").replaceChildren(...(columns ? [row("th", columns)] : []));
    part("tbody").replaceChildren(...rows.map((texts) => row("td", texts)));
    part(".phik-hint").textContent = remark;
  }

  /**
   * @param {{view: number, name: string, failure?: string}} answer
   * @param {DataView[]} buffers
   */
  function answered({ view: asker, name, failure }, buffers) {
    if (asker !== view) return;
    draw();
    if (failure) part(".phik-hint").textContent = failure;
    else download(name, /** @type {BlobPart} */ (buffers[0]));
  }

  part("button").addEventListener("click", () => {
    part("button").textContent = "Fetching…";
    model.send({ view });
  });
  model.on("change:state", draw);
  model.on("msg:custom", answered);
  draw();
  return () => {
    model.off("change:state", draw);
    model.off("msg:custom", answered);
  };
}

export default { initialize, render };
