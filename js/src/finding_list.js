// The findings as a list of buttons. Every string from the kernel is set as text, never as markup.

/**
 * @typedef {{title: string, figures: [string, string][], open: boolean, more: string,
 *   cells: {text: string, z: string, excess: boolean}[]}} Entry
 * @typedef {{summary: string, entries: Entry[], stale: boolean}} State
 */

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(string | Node)} children
 */
function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

/** @type {import("@anywidget/types").Render<{state: State}>} */
function render({ model, el }) {
  const [summary, list] = [make("p", "phik-caption"), make("ol", "phik-finding-list")];
  el.append(summary, list);
  el.dataset.lmSuppressShortcuts = "true";

  /**
   * @param {Entry} entry
   * @param {number} index
   */
  function item({ title, figures, open, cells, more }, index) {
    const numbers = figures.map(([name, value]) => make("span", "", `${name} `, make("b", "", value)));
    const head = make("button", "phik-finding-pair", make("strong", "", title), ...numbers);
    head.addEventListener("click", () => model.send({ entry: index }));
    const rows = cells.map(({ text, z, excess }, cell) => {
      const arrow = make("i", excess ? "phik-excess" : "phik-deficit", excess ? "▲" : "▼");
      const row = make("button", "phik-finding-cell", arrow, make("span", "", text), make("small", "", `Z ${z}`));
      row.addEventListener("click", () => model.send({ entry: index, cell }));
      return row;
    });
    return make("li", open ? "phik-open" : "", head, ...rows, ...(more ? [make("small", "", more)] : []));
  }

  function draw() {
    const state = model.get("state");
    const buttons = () => [...list.querySelectorAll("button")];
    const focused = buttons().findIndex((button) => button === document.activeElement);
    summary.textContent = state.summary;
    list.classList.toggle("phik-outdated", state.stale);
    list.replaceChildren(...state.entries.map(item));
    buttons()[focused]?.focus({ preventScroll: true });
  }

  model.on("change:state", draw);
  draw();
  return () => model.off("change:state", draw);
}

export default { render };
