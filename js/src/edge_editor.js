// A column's histogram with its bin edges. Positions run from 0 to 1 along the axis; the kernel turns
// them into values, so numbers, dates and long tails all look the same from here.

import { initialize } from "./late_start.js";

/**
 * @typedef {{position: number, text: string, exact: string}} Edge
 * @typedef {{title?: string, remark?: string, bars?: [number, number, number][], edges?: Edge[],
 *   ticks?: {position: number, text: string}[] | null, counts?: string[][],
 *   refusal?: string, placed?: number | null, dragged?: number | null}} State
 * @typedef {{type: string, index?: number, exact?: string, position?: number, steps?: number,
 *   text?: string, drag?: number, dragging?: boolean}} Command
 */

const CHARACTER_WIDTH = 6;
const COUNT_LINE = 12;
const MOST_COUNT_LINES = 3;
const MOUSE_HINT = "Drag an edge, or click to add one.";
const KEYS_HINT = "← → move, + adds, Enter types, Ctrl+Z undoes.";
const TEMPLATE = `
  <div class="phik-editor-head">
    <strong></strong><span class="phik-remark"></span>
    <button type="button" data-preset="uniform" title="As many bins, all equally wide">Equal width</button>
    <button type="button" data-preset="quantile" title="As many bins, equally full">Quantile</button>
    <button type="button" data-preset="reset" title="Follow the Bins control again">Reset</button>
  </div>
  <div class="phik-editor-chart" role="group">
    <div class="phik-counts"></div>
    <svg class="phik-leaders" aria-hidden="true"><path/></svg>
    <div class="phik-track">
      <svg viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true"><path/></svg>
      <div class="phik-edges"></div>
    </div>
    <div class="phik-edge-labels"></div>
  </div>
  <div class="phik-editor-foot">
    <input type="text" placeholder="new edge" aria-label="Value of the edge" title="Type a value, then Enter">
    <button type="button" class="phik-remove" title="Delete the selected edge">Delete</button>
    <span class="phik-hint" aria-live="polite"></span>
  </div>`;

/**
 * Where labels go so that none overlap or leave the axis. The favourite comes first, then the two ends.
 * @param {{position: number, text: string}[]} labels
 * @param {number} width The axis, in pixels.
 * @param {number | null} favourite
 * @returns {{index: number, left: number, right: number}[]}
 */
export function placeLabels(labels, width, favourite) {
  /** @type {{index: number, left: number, right: number}[]} */
  const placed = [];
  for (const index of new Set([favourite ?? 0, 0, labels.length - 1, ...labels.keys()])) {
    if (!labels[index]) continue;
    const size = labels[index].text.length * CHARACTER_WIDTH;
    const left = Math.max(-6, Math.min(labels[index].position * width - size / 2, width + 6 - size));
    const clear = placed.every((other) => left > other.right + 6 || left + size < other.left - 6);
    if (clear) placed.push({ index, left, right: left + size });
  }
  return placed.sort((a, b) => a.index - b.index);
}

/**
 * Every bin's count, as near to the middle of its bin as its neighbours allow. Counts are shortened, then
 * take turns on up to three lines. Only when that is not enough are those of the narrowest bins left out.
 * @param {{left: number, right: number, forms: string[]}[]} bins In pixels, with the fullest form first.
 * @param {number} width
 * @returns {{index: number, text: string, line: number, left: number, size: number}[]}
 */
export function placeCounts(bins, width) {
  /** @param {number} form */
  const sized = (form) =>
    bins.map(({ left, right, forms }, index) => {
      const text = forms[0].length * CHARACTER_WIDTH + 4 <= right - left ? forms[0] : (forms.at(form) ?? "");
      const size = text.length * CHARACTER_WIDTH + 4;
      return { index, text, size, line: 0, left: (left + right - size) / 2 };
    });
  /** @param {{size: number}[]} counts */
  const total = (counts) => counts.reduce((sum, { size }) => sum + size, 0);
  const counts = sized(total(sized(0)) <= 0.6 * width ? 0 : -1);
  for (let lines = 1; lines <= MOST_COUNT_LINES; lines++) {
    const rows = Array.from({ length: lines }, (_, line) => counts.filter(({ index }) => index % lines === line));
    if (rows.some((row) => total(row) > width)) continue;
    rows.forEach((row, line) => spread(row, width).forEach((count) => (count.line = line)));
    return counts;
  }
  return counts.filter(({ index, size }) => size <= bins[index].right - bins[index].left);
}

/**
 * Push labels apart, keeping their order. Those that touch move as one, centred on where they wish to be.
 * @template {{left: number, size: number}} Label
 * @param {Label[]} labels
 * @param {number} width
 */
function spread(labels, width) {
  /** @type {Label[][]} */
  const runs = [];
  /** @param {Label[]} run */
  const extent = (run) => {
    let [size, wishes] = [0, 0];
    for (const label of run) [wishes, size] = [wishes + label.left - size, size + label.size];
    const left = Math.max(0, Math.min(wishes / run.length, width - size));
    return { left, right: left + size };
  };
  for (const label of labels) {
    let run = [label];
    while (runs.length && extent(runs[runs.length - 1]).right > extent(run).left) run = [...(runs.pop() ?? []), ...run];
    runs.push(run);
  }
  for (const run of runs) {
    let { left } = extent(run);
    for (const label of run) [label.left, left] = [left, left + label.size];
  }
  return labels;
}

/**
 * The outline of the histogram in a unit square. Even one record stays visible.
 * @param {[number, number, number][]} bars Start, end and height.
 */
export function histogramPath(bars) {
  const tallest = Math.max(...bars.map((bar) => bar[2]));
  return bars
    .map(([start, end, height]) => `M${start} 1V${(1 - Math.max(0.025, height / tallest)).toFixed(4)}H${end}V1Z`)
    .join("");
}

/**
 * @param {Edge[]} edges
 * @param {number} index
 * @param {number} position
 */
export function betweenNeighbours(edges, index, position) {
  const low = index > 0 ? edges[index - 1].position + 0.004 : 0;
  const high = index < edges.length - 1 ? edges[index + 1].position - 0.004 : 1;
  return low > high ? edges[index].position : Math.max(low, Math.min(position, high));
}

/**
 * @param {string} text
 * @param {number} left
 * @param {number} width
 */
function labelAt(text, left, width) {
  const span = Object.assign(document.createElement("span"), { textContent: text });
  Object.assign(span.style, { left: `${left}px`, width: `${width}px` });
  return span;
}

/** @type {import("@anywidget/types").Render<{state: State}>} */
function render({ model, el }) {
  el.innerHTML = TEMPLATE;
  /** @param {string} selector */
  const part = (selector) => /** @type {HTMLElement} */ (el.querySelector(selector));
  const [track, handles] = [part(".phik-track"), part(".phik-edges")];
  const input = /** @type {HTMLInputElement} */ (part("input"));
  const remove = /** @type {HTMLButtonElement} */ (part(".phik-remove"));
  /** @type {number | null} */
  let selected = null;
  /** @type {{id: number, index: number, exact: string, position: number, grip: number, moved: boolean, held: boolean} | null} */
  let drag = null;
  /** @type {Command | null} The newest drag step, kept back until the last one is answered. */
  let heldBack = null;
  let awaiting = false;
  let typing = false;
  /** @type {Element | null} What had the focus when an edge was added or typed. If it still has, the edge takes it. */
  let placingFrom = null;
  let title = "";

  const edges = () => model.get("state").edges ?? [];
  /**
   * An edit that is not yet answered may have shifted the indices, so the edge's value goes too.
   * @param {number} index
   */
  const naming = (index) => ({ index, exact: edges()[index]?.exact });
  /** @param {{id: number, index: number, exact: string, position: number}} held */
  const dragStep = ({ id, index, exact, position }) => ({ type: "move", drag: id, index, exact, position });
  /** @param {Command} command */
  function send(command) {
    heldBack = command.dragging && awaiting ? command : null;
    if (heldBack) return;
    awaiting = true;
    model.send(command);
  }

  /** @param {number} position */
  function add(position) {
    placingFrom = document.activeElement;
    send({ type: "add", position });
  }

  /** @param {number | null} index */
  function select(index) {
    selected = index;
    typing = false;
    draw();
    if (index !== null) /** @type {HTMLElement} */ (handles.children[index])?.focus({ preventScroll: true });
  }

  /** @param {number} index */
  function removeEdge(index) {
    send({ type: "remove", ...naming(index) });
    select(Math.max(0, Math.min(index, edges().length - 2)));
  }

  /** @param {number | null} index The edge whose value is typed, or null for a new edge. */
  function startTyping(index) {
    select(index);
    input.focus();
    input.select();
  }

  function drawHandles() {
    while (handles.children.length > edges().length) handles.lastElementChild?.remove();
    edges().forEach((edge, index) => {
      const handle = /** @type {HTMLElement} */ (
        handles.children[index] ?? handles.appendChild(document.createElement("div"))
      );
      handle.className = index === selected ? "phik-edge phik-selected" : "phik-edge";
      handle.style.left = `${100 * (drag?.index === index ? drag.position : edge.position)}%`;
      handle.tabIndex = 0;
      handle.title = edge.exact;
      handle.dataset.index = String(index);
      handle.setAttribute("role", "slider");
      handle.setAttribute("aria-label", `Edge ${index + 1} of ${title}`);
      handle.setAttribute("aria-valuenow", (100 * edge.position).toFixed(1));
      handle.setAttribute("aria-valuetext", edge.exact);
    });
  }

  function drawLabels() {
    const width = track.clientWidth;
    handles.classList.toggle("phik-dense", edges().length * 12 > width);
    const labels = model.get("state").ticks ?? edges();
    const placed = placeLabels(labels, width, selected);
    part(".phik-edge-labels").replaceChildren(
      ...placed.map(({ index, left, right }) => labelAt(labels[index].text, left, right - left)),
    );
    drawCounts(width);
  }

  /** @param {number} width */
  function drawCounts(width) {
    const bins = (model.get("state").counts ?? []).map((forms, index) => ({
      forms,
      left: edges()[index].position * width,
      right: edges()[index + 1].position * width,
    }));
    const counts = placeCounts(bins, width);
    const spans = counts.map(({ index, text, line, left, size }) => {
      const span = labelAt(text, left, size);
      span.style.bottom = `${line * COUNT_LINE}px`;
      span.title = `${bins[index].forms[0]} from ${edges()[index].text} to ${edges()[index + 1].text}`;
      return span;
    });
    part(".phik-counts").replaceChildren(...spans);
    part(".phik-counts").style.height = `${COUNT_LINE * (1 + Math.max(0, ...counts.map(({ line }) => line)))}px`;
    // A count that is wider than its bin, or has had to leave it, points to it.
    const leaders = counts
      .filter(({ index, left, size }) => left + 2 < bins[index].left || left + size - 2 > bins[index].right)
      .map(({ index, left, size }) => `M${left + size / 2} 0L${(bins[index].left + bins[index].right) / 2} 9`);
    part(".phik-leaders path").setAttribute("d", leaders.join(""));
  }

  function draw() {
    const state = model.get("state");
    el.hidden = state.title === undefined;
    if ((state.title ?? "") !== title) [title, selected, drag, heldBack] = [state.title ?? "", null, null, null];
    if (selected !== null && selected >= edges().length) selected = null;
    Object.assign(part("strong"), { textContent: title, title });
    part(".phik-editor-chart").setAttribute("aria-label", `Bin edges of ${title}`);
    Object.assign(part(".phik-remark"), { textContent: state.remark ?? "", title: state.remark ?? "" });
    part(".phik-track path").setAttribute("d", histogramPath(state.bars ?? []));
    part(".phik-hint").textContent = state.refusal || (selected === null ? MOUSE_HINT : KEYS_HINT);
    part(".phik-hint").classList.toggle("phik-refusal", Boolean(state.refusal));
    remove.disabled = selected === null;
    if (!typing) input.value = selected === null ? "" : edges()[selected].exact;
    drawHandles();
    drawLabels();
  }

  /**
   * The answer to an earlier edit may have shifted the indices under a drag.
   * @param {{index: number, exact: string}} held
   */
  function followDraggedEdge(held) {
    const index = model.get("state").dragged ?? edges().findIndex(({ exact }) => exact === held.exact);
    if (index >= 0) selected = held.index = index;
    else if (held.index >= edges().length) drag = null;
  }

  function answered() {
    awaiting = false;
    if (drag && !drag.held) drag = null;
    if (drag) followDraggedEdge(drag);
    if (heldBack) send(heldBack);
    const placed = !drag && placingFrom === document.activeElement ? model.get("state").placed : null;
    placingFrom = null;
    if (typeof placed === "number") select(placed);
    else draw();
  }

  /** @param {PointerEvent} event */
  const positionOf = (event) => (event.clientX - track.getBoundingClientRect().left) / track.clientWidth;
  /** @param {Event} event */
  const indexOf = (event) => Number(/** @type {HTMLElement} */ (event.target).dataset.index ?? NaN);

  track.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !edges().length) return;
    event.preventDefault();
    const index = indexOf(event);
    if (Number.isNaN(index)) return add(positionOf(event));
    const { position, exact } = edges()[index];
    drag = { id: Math.random(), index, exact, position, grip: positionOf(event) - position, moved: false, held: true };
    /** @type {HTMLElement} */ (event.target).setPointerCapture?.(event.pointerId);
    select(index);
  });
  track.addEventListener("pointermove", (event) => {
    if (!drag?.held) return;
    const position = betweenNeighbours(edges(), drag.index, positionOf(event) - drag.grip);
    if (!drag.moved && Math.abs(position - drag.position) * track.clientWidth < 2) return;
    Object.assign(drag, { position, moved: true });
    send({ ...dragStep(drag), dragging: true });
    drawHandles();
  });
  for (const type of ["pointerup", "pointercancel"]) {
    track.addEventListener(type, () => {
      if (!drag?.held) return;
      drag.held = false;
      if (drag.moved) send(dragStep(drag));
      else drag = null;
    });
  }
  handles.addEventListener("dblclick", (event) => removeEdge(indexOf(event)));
  handles.addEventListener("focusin", (event) => indexOf(event) !== selected && select(indexOf(event)));
  handles.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const index = indexOf(event);
    const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    const neighbour = edges()[index + 1] ?? edges()[index - 1];
    if (direction) send({ type: "nudge", ...naming(index), steps: direction * (event.shiftKey ? 5 : 1) });
    else if (["Delete", "Backspace", "-"].includes(event.key)) removeEdge(index);
    else if (["+", "=", "Insert"].includes(event.key)) add((edges()[index].position + neighbour.position) / 2);
    else if (event.key === "Enter") startTyping(index);
    else if (event.key === "Escape") startTyping(null);
    else return;
    event.preventDefault();
    event.stopPropagation();
  });
  input.addEventListener("input", () => (typing = true));
  input.addEventListener("keydown", (event) => {
    const entered = event.key === "Enter" && typing && input.value.trim();
    if (entered) send({ type: "type", text: input.value, ...(selected === null ? {} : naming(selected)) });
    if (event.key === "Enter" || event.key === "Escape") select(event.key === "Enter" ? selected : null);
    if (entered) placingFrom = document.activeElement;
  });
  remove.addEventListener("click", () => selected !== null && removeEdge(selected));
  for (const button of el.querySelectorAll("[data-preset]")) {
    button.addEventListener("click", () => {
      send({ type: button.getAttribute("data-preset") ?? "" });
      select(null);
    });
  }

  const resized = new ResizeObserver(drawLabels);
  resized.observe(track);
  model.on("change:state", answered);
  draw();
  return () => {
    resized.disconnect();
    model.off("change:state", answered);
  };
}

export default { initialize, render };
