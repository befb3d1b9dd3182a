// One line for each column of the table: whether it is analysed, and whether it is binned.

/**
 * @typedef {{name: string, included: boolean, interval: boolean, canBin: boolean, remark: string}} Row
 */

const TEMPLATE = `
  <div class="phik-editor-head">
    <strong>Columns</strong><span class="phik-remark">Which to analyse, and which to bin.</span>
    <button type="button" title="Analyse every column">All</button>
    <button type="button" title="Keep only the open pair, then add others">Pair only</button>
  </div>
  <ul class="phik-column-list"></ul>`;
const ROW = `
  <label><input type="checkbox"><span></span></label><small></small>
  <select><option>interval</option><option>categorical</option></select>`;

/** @type {import("@anywidget/types").Render<{state: {rows: Row[]}}>} */
function render({ model, el }) {
  el.innerHTML = TEMPLATE;
  el.dataset.lmSuppressShortcuts = "true";
  const list = /** @type {HTMLElement} */ (el.querySelector("ul"));
  el.querySelectorAll("button").forEach((button, index) => {
    button.addEventListener("click", () => model.send({ type: "all", value: index === 0 }));
  });

  /** @param {Element} item */
  const partsOf = (item) =>
    /** @type {[HTMLInputElement, HTMLElement, HTMLElement, HTMLSelectElement]} */ (
      ["input", "span", "small", "select"].map((selector) => item.querySelector(selector))
    );

  /** @param {number} index */
  function newItem(index) {
    const item = Object.assign(document.createElement("li"), { innerHTML: ROW });
    const [box, , , kind] = partsOf(item);
    box.addEventListener("change", () => model.send({ type: "include", index, value: box.checked }));
    kind.addEventListener("change", () => model.send({ type: "kind", index, value: kind.value === "interval" }));
    return list.appendChild(item);
  }

  function draw() {
    model.get("state").rows.forEach((row, index) => {
      const [box, name, remark, kind] = partsOf(list.children[index] ?? newItem(index));
      box.checked = row.included;
      Object.assign(name, { textContent: row.name, title: row.name });
      Object.assign(remark, { textContent: row.remark, title: row.remark });
      Object.assign(kind, { value: row.interval ? "interval" : "categorical", disabled: !row.canBin });
      kind.setAttribute("aria-label", `Kind of ${row.name}`);
    });
  }

  model.on("change:state", draw);
  draw();
  return () => model.off("change:state", draw);
}

export default { render };
