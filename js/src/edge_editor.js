// Moves, adds and deletes a column's bin edges. Positions run from 0 to 1 along the axis; the kernel turns
// them into values, so numbers, dates and long tails all look the same from here.

import { drawTrend, histogramPath, writeChart } from "./edge_chart.js";
import { initialize } from "./late_start.js";

/**
 * @typedef {{position: number, text: string, exact: string}} Edge
 * @typedef {{title?: string, remark?: string, bars?: [number, number, number][], edges?: Edge[],
 *   ticks?: {position: number, text: string}[] | null, counts?: string[][],
 *   trend?: import("./edge_chart.js").Trend | null, partner?: string | null,
 *   outside?: string, refusal?: string, choices?: {label: string, text: string}[],
 *   placed?: number | null, dragged?: number | null}} State
 * @typedef {{type: string, index?: number, exact?: string, position?: number, steps?: number,
 *   text?: string, drag?: number, dragging?: boolean}} Command
 */

const MOUSE_HINT = "Drag an edge, or click to add one.";
const KEYS_HINT = "← → move, + adds, Enter types, Ctrl+Z undoes.";
const ADDING_HINT = "Enter adds an edge. A list replaces them all.";
const MOVING_HINT = "Enter moves the selected edge. Esc lets go of it.";
const MOST_LINES = 3;
const TEMPLATE = `
  <div class="phik-editor-head">
    <strong></strong>
    <div class="phik-presets">
      <span class="phik-remark"></span>
      <button type="button" data-preset="suggest">Suggest</button>
      <button type="button" data-preset="uniform" title="As many bins, all equally wide">Equal width</button>
      <button type="button" data-preset="quantile" title="As many bins, equally full">Quantile</button>
      <button type="button" data-preset="reset" title="Follow the Bins control again">Reset</button>
    </div>
  </div>
  <div class="phik-trend-key"></div>
  <div class="phik-editor-chart" role="group">
    <div class="phik-counts"></div>
    <svg class="phik-leaders" aria-hidden="true"><path/></svg>
    <div class="phik-track">
      <svg viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true">
        <path/><g class="phik-trend">${"<g><path/><path/></g>".repeat(MOST_LINES)}</g>
      </svg>
      <div class="phik-trend-scale"></div>
      <div class="phik-edges"></div>
    </div>
    <div class="phik-edge-labels"></div>
  </div>
  <div class="phik-outside" role="status"></div>
  <div class="phik-editor-foot">
    <input type="text" placeholder="an edge, or a list" aria-label="Value of the edge"
      title="Type one value, or a list such as 25, 35, 50 to replace them all, then Enter">
    <button type="button" class="phik-remove" title="Delete the selected edge">Delete</button>
    <div><div class="phik-kept" title="Of the mutual information that fine bins have with the other column"></div><div class="phik-hint" aria-live="polite"></div></div>
  </div>
  <div class="phik-choices"></div>`;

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
  /** Whether Enter on an edge led to the box, so that the keyboard goes back there. */
  let cameByKey = false;
  /** @type {Command} */
  let lastTyped = { type: "type" };
  /** Whether the last two presses were on an edge. A double click beside one must not delete what it adds. */
  let pressedEdge = [false, false];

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
    cameByKey = index !== null;
  }

  function drawHint() {
    const hints = document.activeElement === input ? [ADDING_HINT, MOVING_HINT] : [MOUSE_HINT, KEYS_HINT];
    const { refusal } = model.get("state");
    part(".phik-hint").textContent = refusal || hints[selected === null ? 0 : 1];
    part(".phik-hint").classList.toggle("phik-refusal", Boolean(refusal));
  }

  function drawChoices() {
    const buttons = (model.get("state").choices ?? []).map(({ label, text }) => {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent: label });
      button.addEventListener("click", () => {
        send({ ...lastTyped, text });
        startTyping(null);
      });
      return button;
    });
    part(".phik-choices").replaceChildren(...buttons);
    buttons[0]?.scrollIntoView({ block: "nearest" });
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
    writeChart(part, model.get("state"), width, selected);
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
    part(".phik-outside").textContent = state.outside ?? "";
    drawHint();
    Object.assign(part("[data-preset=suggest]"), {
      hidden: typeof state.partner !== "string",
      title: `The fewest round edges that keep the relation with ${state.partner}`,
    });
    drawTrend(part, state);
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
    drawChoices();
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
    pressedEdge = [pressedEdge[1], !Number.isNaN(index)];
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
  handles.addEventListener("dblclick", (event) => pressedEdge.every(Boolean) && removeEdge(indexOf(event)));
  handles.addEventListener("focusin", (event) => indexOf(event) !== selected && select(indexOf(event)));
  handles.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const index = indexOf(event);
    const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    const neighbour = edges()[index + 1] ?? edges()[index - 1];
    if (direction) send({ type: "nudge", ...naming(index), steps: direction * (event.shiftKey ? 5 : 1) });
    else if (["Delete", "Backspace", "-"].includes(event.key)) removeEdge(index);
    else if (["+", "=", "Insert"].includes(event.key)) add((edges()[index].position + neighbour.position) / 2);
    else if (event.key === "Enter" && !event.shiftKey) startTyping(index);
    else if (event.key === "Escape") startTyping(null);
    else return;
    event.preventDefault();
    event.stopPropagation();
  });
  input.addEventListener("input", () => (typing = true));
  // A box of one line would run the cells of a spreadsheet's column together.
  input.addEventListener("paste", (event) => {
    const lines = event.clipboardData?.getData("text").trim().split(/\s*[\n\t]\s*/) ?? [];
    if (lines.length < 2) return;
    event.preventDefault();
    [input.value, typing] = [lines.join("; "), true];
  });
  input.addEventListener("keydown", (event) => {
    const entered = event.key === "Enter" && typing && input.value.trim();
    if (entered) {
      lastTyped = { type: "type", text: input.value, ...(selected === null ? {} : naming(selected)) };
      send(lastTyped);
    }
    // The first Escape only lets go of the edge.
    if (event.key === "Escape" && selected !== null) event.preventDefault();
    if (event.key !== "Enter" && event.key !== "Escape") return;
    // An edge that stayed selected would be replaced by the next value that is typed.
    const returns = event.key === "Enter" && cameByKey;
    cameByKey = false;
    select(returns ? selected : null);
    if (entered && returns) placingFrom = document.activeElement;
  });
  input.addEventListener("focus", drawHint);
  input.addEventListener("blur", () => {
    cameByKey = false;
    drawHint();
  });
  remove.addEventListener("click", () => {
    if (selected !== null) send({ type: "remove", ...naming(selected) });
    startTyping(null);
  });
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
