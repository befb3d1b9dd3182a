// Lies over a bqplot figure. It tells the kernel the figure's room and the page's theme, and which cell is
// under the pointer or the keyboard's cursor. The kernel answers with that cell's text, which is shown as
// a tooltip and given to screen readers.

import { dragEdges, edgesOf } from "./edge_dragging.js";
import { initialize } from "./late_start.js";
import { redrawOnlyChanges } from "./redrawing.js";
import { saveFigure } from "./saving.js";

/**
 * @typedef {{left: number, top: number, width: number, height: number, rows: number, columns: number,
 *   opens?: boolean, selected?: [number, number] | null, edges?: number[][] | null}} Panel A rectangle of
 *   cells, in pixels. They are equal, unless it has the edges of its rows or its columns, as shares.
 * @typedef {{name: string, width: number, panels: Panel[]}} State
 * @typedef {{panel: number, row: number, column: number}} Spot
 * @typedef {{title: string, lines: [string, string][], sentence: string, doubts: string[]}} Words
 */

/** The explorer's controls and a line of code above them, which should stay in view with its figures. */
const ABOVE_THE_HALVES = 124;
const PAGE = 10;
const TEMPLATE = `<div class="phik-outlines" aria-hidden="true"></div>
  <div role="row"><div class="phik-cursor" role="gridcell" aria-live="polite"><span></span></div></div>`;

/**
 * @param {Panel[]} panels
 * @param {number} x
 * @param {number} y
 * @returns {Spot | null}
 */
export function spotAt(panels, x, y) {
  for (const [panel, each] of panels.entries()) {
    const [row, column] = [y, x].map((place, side) => edgesOf(each, side).findIndex((edge) => edge > place) - 1);
    if (row >= 0 && column >= 0) return { panel, row, column };
  }
  return null;
}

/**
 * The nearest spot that exists.
 * @param {Panel[]} panels
 * @param {Spot} spot
 */
function within(panels, spot) {
  const clamp = (/** @type {number} */ index, /** @type {number} */ count) => Math.max(0, Math.min(index, count - 1));
  const panel = clamp(spot.panel, panels.length);
  return { panel, row: clamp(spot.row, panels[panel].rows), column: clamp(spot.column, panels[panel].columns) };
}

/**
 * Where a key takes the cursor, or null if it is no key for that. Left and right go on to the next panel.
 * @param {Panel[]} panels
 * @param {Spot} spot
 * @param {string} key
 */
export function stepped(panels, { panel, row, column }, key) {
  const step = {
    ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1],
    PageUp: [-PAGE, 0], PageDown: [PAGE, 0], Home: [0, -Infinity], End: [0, Infinity],
  }[key];
  if (!step) return null;
  const [down, across] = step;
  const wanted = { panel, row: row + down, column: column + across };
  const leaves = Math.abs(across) === 1 && (wanted.column < 0 || wanted.column >= panels[panel].columns);
  if (leaves && panels[panel + across]) return within(panels, { panel: panel + across, row, column: -across * Infinity });
  return within(panels, wanted);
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
 * @param {Words} words
 */
export function fillTooltip(tooltip, { title, lines, sentence, doubts }) {
  const parts = [
    ["strong", title],
    ...(sentence ? [["p", sentence]] : []),
    ...lines.flatMap(([name, value]) => [["span", name], ["b", value]]),
    ...doubts.map((doubt) => ["p", doubt, "phik-doubtful"]),
  ];
  tooltip.replaceChildren(
    ...parts.map(([tag, textContent, className = ""]) => Object.assign(document.createElement(tag), { textContent, className })),
  );
}

/** @param {Words} words */
function spoken({ title, lines, sentence, doubts }) {
  const facts = [title.replaceAll("\n", ", "), ...lines.map((line) => line.join(" "))].join(", ");
  return [`${facts}.`, sentence, ...doubts.map((doubt) => `Doubtful: ${doubt}`)].join(" ").trim();
}

/**
 * @param {Spot | null} one
 * @param {Spot | null} other
 */
const same = (one, other) => one?.panel === other?.panel && one?.row === other?.row && one?.column === other?.column;

/**
 * Put a frame on a cell, or around one that is so small that the frame would hide it.
 * @param {HTMLElement} element
 * @param {Panel} panel
 * @param {number} row
 * @param {number} column
 */
function frameCell(element, panel, row, column) {
  const [[top, bottom], [left, right]] = [row, column].map((cell, side) => edgesOf(panel, side).slice(cell));
  const grow = Math.min(right - left, bottom - top) < 10 ? 4 : 0;
  const sides = { left: left - grow, top: top - grow, width: right - left + 2 * grow, height: bottom - top + 2 * grow };
  for (const [side, pixels] of Object.entries(sides)) element.style.setProperty(side, `${pixels}px`);
  return element;
}

/**
 * The tallest figure that is in view together with all that its widget shows above it.
 * @param {HTMLElement} el
 */
function roomFor(el) {
  const visible = Math.min(innerHeight, el.closest(".jp-WindowedPanel-outer")?.clientHeight || Infinity);
  const half = el.closest(".phik-half");
  const top = (half ?? el.closest(".phik") ?? el).getBoundingClientRect().top;
  const fileBar = el.closest(".phik-app")?.querySelector(".phik-file-bar")?.clientHeight ?? 0;
  const room = visible - (half ? ABOVE_THE_HALVES + fileBar : 0);
  // For the list in the other half.
  half?.parentElement?.style.setProperty("--phik-room", `${room}px`);
  return 10 * Math.floor((room - ((el.parentElement ?? el).getBoundingClientRect().top - top)) / 10);
}

/**
 * A bqplot figure misses a change of its marks that comes while it is being built, and then stays blank.
 * So the change is announced again once its toolbar, the last thing that it builds, is there.
 * @param {any} model
 * @param {HTMLElement} box
 */
export function repeatMarks(model, box) {
  const built = new MutationObserver(repeat);
  async function repeat() {
    if (!box.querySelector(".bqplot .toolbar_div")) return;
    built.disconnect();
    const id = model.get("figure").replace("IPY_MODEL_", "");
    const figure = await model.widget_manager?.get_model(id).catch(() => null);
    figure?.on("change:marks", redrawOnlyChanges);
    figure?.trigger("change:marks", figure, figure.get("marks"));
  }
  built.observe(box, { childList: true, subtree: true });
  repeat();
}

/** @type {import("@anywidget/types").Render<{state: State, width: number, room: number, dark: boolean}>} */
function render({ model, el }) {
  const stopped = new AbortController();
  const { signal } = stopped;
  el.innerHTML = TEMPLATE;
  const [outlines, cursorRow] = /** @type {HTMLElement[]} */ ([...el.children]);
  const cursorCell = /** @type {HTMLElement} */ (cursorRow.firstElementChild);
  cursorCell.id = `phik-cursor-${Math.random().toString(36).slice(2)}`;
  // On the body, because notebook cells clip what hangs out of them.
  const tooltip = Object.assign(document.createElement("div"), { className: "phik-tooltip" });
  /** @type {Spot | null} The spot whose words are wanted. */
  let pointed = null;
  /** @type {Spot | null} */
  let cursor = null;
  /** @type {{x: number, y: number} | null} Null while the keyboard leads. */
  let pointer = null;
  let reported = "";
  let clicked = false;
  /** @type {HTMLElement | null} */
  let host = null;
  const panels = () => model.get("state").panels;

  function measure() {
    const width = el.clientWidth;
    if (!width) return;
    if (!host && el.parentElement) listen((host = el.parentElement));
    const [room, dark] = [roomFor(el), isDark(getComputedStyle(el).color)];
    if (reported === `${width} ${room} ${dark}`) return;
    reported = `${width} ${room} ${dark}`;
    model.set("width", width);
    model.set("room", room);
    model.set("dark", dark);
    model.save_changes();
  }

  function placeTooltip() {
    const cell = cursorCell.getBoundingClientRect();
    const { x, y } = pointer ?? { x: cell.right - 8, y: cell.bottom - 10 };
    const { offsetWidth: width, offsetHeight: height } = tooltip;
    const left = x + 14 + width < innerWidth ? x + 14 : Math.max(4, x - 14 - width);
    const top = y + 16 + height < innerHeight ? y + 16 : Math.max(4, (pointer ? y - 10 : cell.top - 4) - height);
    tooltip.style.transform = `translate(${left}px, ${top}px)`;
  }

  /** @param {Spot | null} spot */
  function pointAt(spot) {
    if (!spot) tooltip.remove();
    if (!same(spot, pointed)) model.send(spot ? { type: "point", ...spot } : { type: "leave" });
    pointed = spot;
  }

  function draw() {
    const frames = panels().flatMap((panel) =>
      panel.selected ? [frameCell(document.createElement("div"), panel, ...panel.selected)] : [],
    );
    outlines.replaceChildren(...frames);
    // Read on their own, the figure's numbers and labels would be noise.
    host?.querySelector(".bqplot")?.setAttribute("aria-hidden", "true");
    el.setAttribute("aria-label", `${model.get("state").name}. The arrow keys move between cells.`);
    el.tabIndex = panels().length ? 0 : -1;
    cursor = cursor && panels().length ? within(panels(), cursor) : null;
    if (!cursor) return;
    const panel = panels()[cursor.panel];
    frameCell(cursorCell, panel, cursor.row, cursor.column);
    el.setAttribute("aria-rowcount", String(panel.rows));
    el.setAttribute("aria-colcount", String(panel.columns));
    cursorRow.setAttribute("aria-rowindex", String(cursor.row + 1));
    cursorCell.setAttribute("aria-colindex", String(cursor.column + 1));
    cursorCell.setAttribute("aria-selected", String(String(panel.selected) === `${cursor.row},${cursor.column}`));
  }

  /** @param {Spot} spot */
  function moveCursor(spot) {
    [cursor, pointer] = [spot, null];
    el.classList.add("phik-keyed");
    draw();
    cursorCell.scrollIntoView?.({ block: "nearest" });
    // Asked afresh, since the pointer may have had this cell's words before the cursor came.
    pointed = null;
    pointAt(spot);
  }

  /** The selected cell, or else the first. */
  function startingSpot() {
    const panel = Math.max(0, panels().findIndex(({ selected }) => selected));
    const [row, column] = panels()[panel].selected ?? [0, 0];
    return { panel, row, column };
  }

  /** @param {HTMLElement} box */
  function listen(box) {
    /** @param {MouseEvent} event */
    const placeOf = (event) => {
      const { left, top, width } = el.getBoundingClientRect();
      return [event.clientY - top, ((event.clientX - left) * model.get("state").width) / width];
    };
    /** @param {MouseEvent} event */
    const under = (event) => {
      const [y, x] = placeOf(event);
      // On an edge, the pointer is there to drag it.
      return box.dataset.drags ? null : spotAt(panels(), x, y);
    };
    dragEdges(model, box, el, placeOf, signal);
    /** @param {MouseEvent} event */
    const move = (event) => {
      pointer = { x: event.clientX, y: event.clientY };
      pointAt(under(event));
      box.classList.toggle("phik-opens", Boolean(pointed && panels()[pointed.panel].opens));
      placeTooltip();
    };
    /** @param {MouseEvent} event */
    const click = (event) => {
      const spot = under(event);
      if (!spot) return;
      if (panels()[spot.panel].opens) model.send({ type: "open", ...spot });
      // The arrow keys go on from here, but the cursor stays out of sight until one is pressed.
      clicked = true;
      el.focus({ preventScroll: true });
      [clicked, cursor] = [false, spot];
      el.classList.remove("phik-keyed");
    };
    box.addEventListener("mousemove", move, { signal });
    box.addEventListener("click", click, { signal, capture: true });
    // bqplot would send the kernel each of these, and the kernel would get to our own message later.
    for (const type of ["click", "mouseover"]) box.addEventListener(type, (event) => event.stopPropagation(), { signal, capture: true });
    box.addEventListener("mouseleave", () => pointer && pointAt(null), { signal });
    addEventListener("scroll", () => (pointer ? pointAt(null) : pointed && placeTooltip()), { signal, capture: true, passive: true });
    repeatMarks(model, box);
    // What stands above the figure takes from its room.
    if (box.previousElementSibling) resized.observe(box.previousElementSibling);
    draw();
  }

  /** @param {Spot & Words} answer */
  function answered(answer) {
    if (!same(answer, pointed)) return;
    fillTooltip(tooltip, answer);
    document.body.append(tooltip);
    placeTooltip();
    if (!pointer) /** @type {Element} */ (cursorCell.firstElementChild).textContent = spoken(answer);
  }

  el.setAttribute("role", "grid");
  el.setAttribute("aria-activedescendant", cursorCell.id);
  el.addEventListener("focus", () => !clicked && panels().length && moveCursor(startingSpot()));
  el.addEventListener("blur", () => pointer || pointAt(null));
  el.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.shiftKey || !panels().length) return;
    if (event.key === "Escape") return pointAt(null);
    const from = cursor ?? startingSpot();
    const next = stepped(panels(), from, event.key);
    if (next) moveCursor(next);
    else if (event.key === "Enter" || event.key === " ") model.send({ type: "open", ...from });
    else return;
    event.preventDefault();
  });

  const resized = new ResizeObserver(measure);
  resized.observe(el);
  addEventListener("resize", () => setTimeout(measure, 100), { signal });
  // A theme's stylesheet may arrive a moment after the attribute that announces it.
  const restyled = new MutationObserver(() => [0, 400].forEach((delay) => setTimeout(measure, delay)));
  for (const root of [document.documentElement, document.body]) restyled.observe(root, { attributes: true });
  model.on("msg:custom", answered);
  model.on("change:state", draw);
  draw();
  return () => {
    stopped.abort();
    resized.disconnect();
    restyled.disconnect();
    model.off("msg:custom", answered);
    model.off("change:state", draw);
    tooltip.remove();
  };
}

/** @param {{model: any}} context */
function start({ model }) {
  initialize({ model });
  // Here and not in a view, or a figure that is displayed twice would be saved twice.
  model.on("msg:custom", saveFigure);
}

export default { initialize: start, render };
