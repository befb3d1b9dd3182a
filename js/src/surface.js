// Sits beside a bqplot figure. It tells the kernel the figure's width and the page's theme, and which
// grid cell is under the pointer, and it shows the tooltip that the kernel answers with.

/**
 * @typedef {{left: number, top: number, width: number, height: number, rows: number, columns: number,
 *   reportClicks?: boolean}} Geometry The cells' rectangle, as shares of the figure.
 * @typedef {{row: number, column: number}} Cell
 * @typedef {Cell & {title: string, lines: [string, string][]}} Answer
 */

/**
 * @param {Geometry} grid
 * @param {number} x The pointer, as a share of the figure's width.
 * @param {number} y
 * @returns {Cell | null}
 */
export function cellAt(grid, x, y) {
  const column = Math.floor(((x - grid.left) / grid.width) * grid.columns);
  const row = Math.floor(((y - grid.top) / grid.height) * grid.rows);
  return row >= 0 && row < grid.rows && column >= 0 && column < grid.columns ? { row, column } : null;
}

/**
 * Light text means a dark page, whichever program hosts it.
 * @param {string} textColour As getComputedStyle gives it.
 */
export function isDark(textColour) {
  const [red, green, blue] = (textColour.match(/[\d.]+/g) ?? []).map(Number);
  return 0.3 * red + 0.59 * green + 0.11 * blue > 140;
}

/**
 * @param {HTMLElement} tooltip
 * @param {Answer} answer
 */
export function fillTooltip(tooltip, { title, lines }) {
  const parts = [["strong", title], ...lines.flatMap(([name, value]) => [["span", name], ["b", value]])];
  tooltip.replaceChildren(
    ...parts.map(([tag, text]) => Object.assign(document.createElement(tag), { textContent: text })),
  );
}

/** @type {import("@anywidget/types").Render<{state: Geometry, width: number, dark: boolean}>} */
function render({ model, el }) {
  const stopped = new AbortController();
  const { signal } = stopped;
  // On the body, because notebook cells clip what hangs out of them.
  const tooltip = Object.assign(document.createElement("div"), { className: "phik-tooltip" });
  /** @type {Cell | null} */
  let hovered = null;
  let pointer = { x: 0, y: 0 };
  let reported = "";
  /** @type {HTMLElement | null} */
  let host = null;

  function measure() {
    const width = el.clientWidth;
    if (!width) return;
    if (!host && el.parentElement) listen((host = el.parentElement));
    const dark = isDark(getComputedStyle(el).color);
    if (reported === `${width} ${dark}`) return;
    reported = `${width} ${dark}`;
    model.set("width", width);
    model.set("dark", dark);
    model.save_changes();
  }

  function place() {
    const { offsetWidth: width, offsetHeight: height } = tooltip;
    const left = pointer.x + 14 + width < innerWidth ? pointer.x + 14 : Math.max(4, pointer.x - 14 - width);
    const top = pointer.y + 16 + height < innerHeight ? pointer.y + 16 : Math.max(4, pointer.y - 10 - height);
    tooltip.style.transform = `translate(${left}px, ${top}px)`;
  }

  function leave() {
    hovered = null;
    tooltip.remove();
  }

  /** @param {HTMLElement} box */
  function listen(box) {
    /** @param {MouseEvent} event */
    const under = (event) => {
      const { left, top, width, height } = box.getBoundingClientRect();
      return cellAt(model.get("state"), (event.clientX - left) / width, (event.clientY - top) / height);
    };
    /** @param {MouseEvent} event */
    const move = (event) => {
      pointer = { x: event.clientX, y: event.clientY };
      const cell = under(event);
      if (!cell) return leave();
      if (cell.row !== hovered?.row || cell.column !== hovered?.column) model.send({ type: "hover", ...cell });
      hovered = cell;
      place();
    };
    /** @param {MouseEvent} event */
    const click = (event) => {
      const cell = under(event);
      if (cell && model.get("state").reportClicks) model.send({ type: "click", ...cell });
    };
    box.addEventListener("mousemove", move, { signal });
    box.addEventListener("click", click, { signal });
    box.addEventListener("mouseleave", leave, { signal });
    addEventListener("scroll", leave, { signal, capture: true, passive: true });
  }

  /** @param {Answer} answer */
  function answered(answer) {
    if (answer.row !== hovered?.row || answer.column !== hovered.column) return;
    fillTooltip(tooltip, answer);
    document.body.append(tooltip);
    place();
  }

  const resized = new ResizeObserver(measure);
  resized.observe(el);
  // A theme's stylesheet may arrive a moment after the attribute that announces it.
  const restyled = new MutationObserver(() => [0, 400].forEach((delay) => setTimeout(measure, delay)));
  restyled.observe(document.body, { attributes: true });
  model.on("msg:custom", answered);
  return () => {
    stopped.abort();
    resized.disconnect();
    restyled.disconnect();
    model.off("msg:custom", answered);
    tooltip.remove();
  };
}

export default { render };
