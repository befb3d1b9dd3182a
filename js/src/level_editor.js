// A categorical column's levels as a row of chips, which are put in order by dragging or by the arrow keys.
// The new order shows at once, and the kernel's word replaces it when the last command is answered.

import { initialize } from "./late_start.js";

/**
 * @typedef {{label: string, count: string}} Level
 * @typedef {{title?: string, remark?: string, levels?: Level[], ordered?: boolean, byHand?: boolean,
 *   refusal?: string, answered?: number}} State
 */

const HINT = "Drag a level to its place, or move it with ← →. Lowest first.";
const TEMPLATE = `
  <div class="phik-editor-head">
    <strong></strong>
    <button type="button" data-action="keep" title="Treat the levels as ordered, as they stand">Keep order</button>
    <button type="button" data-action="reverse" title="Put the last level first">Reverse</button>
    <button type="button" data-action="reset" title="Let the column order itself again">Reset</button>
  </div>
  <div class="phik-levels" role="listbox" aria-orientation="horizontal"></div>
  <div class="phik-level-foot">
    <span class="phik-remark"></span><span class="phik-hint" aria-live="polite"></span>
  </div>`;

/**
 * @param {string[]} labels
 * @param {string} label
 * @param {number} place
 */
export function movedTo(labels, label, place) {
  const others = labels.filter((other) => other !== label);
  const index = Math.max(0, Math.min(place, others.length));
  return [...others.slice(0, index), label, ...others.slice(index)];
}

/**
 * How many of the chips, which wrap like words, come before the pointer.
 * @param {{left: number, right: number, top: number, bottom: number}[]} boxes
 * @param {number} x
 * @param {number} y
 */
export function chipsBefore(boxes, x, y) {
  const line = Math.max(boxes[0].top, Math.min(y, boxes[boxes.length - 1].bottom));
  return boxes.filter((box) => line > box.bottom + 2 || (line >= box.top - 2 && x > (box.left + box.right) / 2)).length;
}

/** @type {import("@anywidget/types").Render<{state: State}>} */
function render({ model, el }) {
  el.innerHTML = TEMPLATE;
  /** @param {string} selector */
  const part = (selector) => /** @type {HTMLElement} */ (el.querySelector(selector));
  const list = part(".phik-levels");
  const chips = () => /** @type {HTMLElement[]} */ ([...list.children]);
  /** @type {{id: number, title?: string, order: string[] | null} | null} The last command, until it is answered. */
  let awaited = null;
  /** @type {{chip: HTMLElement, x: number, y: number, gap: number | null} | null} */
  let drag = null;

  const order = () => awaited?.order ?? (model.get("state").levels ?? []).map(({ label }) => label);
  /** @param {Event} event */
  const chipOf = (event) => /** @type {HTMLElement | null} */ (/** @type {Element} */ (event.target).closest(".phik-level"));

  /** @param {string[] | null} labels */
  function send(labels) {
    awaited = { id: Math.random(), title: model.get("state").title, order: labels };
    model.send(awaited);
    draw();
  }

  /**
   * @param {HTMLElement} chip
   * @param {number} place
   */
  function move(chip, place) {
    const labels = movedTo(order(), chip.dataset.label ?? "", place);
    if (labels.some((label, index) => label !== order()[index])) send(labels);
  }

  function drawChips() {
    const counts = new Map((model.get("state").levels ?? []).map(({ label, count }) => [label, count]));
    const present = new Map(chips().map((chip) => [chip.dataset.label, chip]));
    const focused = /** @type {HTMLElement | null} */ (document.activeElement);
    const wanted = order().map((label, index, all) => {
      const chip = present.get(label) ?? Object.assign(document.createElement("div"), { innerHTML: "<span></span><small></small>" });
      Object.assign(chip, { className: "phik-level", tabIndex: 0, title: label }).dataset.label = label;
      chip.children[0].textContent = label;
      chip.children[1].textContent = counts.get(label) ?? "";
      chip.setAttribute("role", "option");
      chip.setAttribute("aria-label", `${label}, place ${index + 1} of ${all.length}`);
      return chip;
    });
    if (wanted.length === present.size && wanted.every((chip, index) => list.children[index] === chip)) return;
    list.replaceChildren(...wanted);
    if (focused && wanted.includes(focused)) focused.focus();
  }

  function draw() {
    const { title = "", remark = "", ordered, byHand, refusal, answered } = model.get("state");
    if (awaited && (awaited.id === answered || awaited.title !== title)) awaited = null;
    el.hidden = !model.get("state").levels;
    Object.assign(part("strong"), { textContent: title, title });
    part(".phik-remark").textContent = remark;
    part("[data-action=keep]").hidden = Boolean(ordered);
    part("[data-action=reset]").toggleAttribute("disabled", !byHand);
    part(".phik-hint").textContent = refusal || HINT;
    part(".phik-hint").classList.toggle("phik-refusal", Boolean(refusal));
    list.setAttribute("aria-label", `Order of the levels of ${title}`);
    if (!drag) drawChips();
  }

  /**
   * The chips stay put during a drag, since moving them would move the gaps under the pointer.
   * @param {number | null} gap
   */
  function showGap(gap) {
    chips().forEach((chip, index, all) => {
      chip.classList.toggle("phik-gap-before", gap === index);
      chip.classList.toggle("phik-gap-after", gap === all.length && index === gap - 1);
    });
  }

  list.addEventListener("pointerdown", (event) => {
    const chip = chipOf(event);
    if (event.button !== 0 || !chip) return;
    drag = { chip, x: event.clientX, y: event.clientY, gap: null };
    chip.setPointerCapture?.(event.pointerId);
  });
  list.addEventListener("pointermove", ({ clientX, clientY }) => {
    if (!drag || (drag.gap === null && Math.hypot(clientX - drag.x, clientY - drag.y) < 4)) return;
    drag.chip.classList.add("phik-lifted");
    drag.gap = chipsBefore(chips().map((chip) => chip.getBoundingClientRect()), clientX, clientY);
    showGap(drag.gap);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    list.addEventListener(type, () => {
      if (!drag) return;
      const { chip, gap } = drag;
      drag = null;
      if (gap !== null && type === "pointerup") move(chip, gap > chips().indexOf(chip) ? gap - 1 : gap);
      draw();
    });
  }
  list.addEventListener("keydown", (event) => {
    const chip = chipOf(event);
    const steps = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!chip || !steps || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(chip, chips().indexOf(chip) + steps);
  });
  part("[data-action=keep]").addEventListener("click", () => send(order()));
  part("[data-action=reverse]").addEventListener("click", () => send([...order()].reverse()));
  part("[data-action=reset]").addEventListener("click", () => send(null));

  model.on("change:state", draw);
  draw();
  return () => model.off("change:state", draw);
}

export default { initialize, render };
