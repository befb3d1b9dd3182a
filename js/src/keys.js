// Which keys stay in a widget and which go to the notebook, and the ways in and out by keyboard.

// The box for an edge keeps the focus after Enter. While it is empty, Ctrl+Z is for the edit just made.
const TYPED_IN =
  "textarea, [contenteditable], input:not([type=checkbox], [type=radio], .phik-editor-foot :placeholder-shown)";

/**
 * Running the cell and saving.
 * @param {KeyboardEvent} event
 */
function isForNotebook({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  return key === "Enter" ? shiftKey || ctrlKey || metaKey || altKey : key === "s" && (ctrlKey || metaKey);
}

/**
 * Give the focus to the cell, where the host has such a thing, and otherwise to the page.
 * @param {HTMLElement} whole
 */
function leave(whole) {
  /** @type {HTMLElement | null} */ (document.activeElement)?.blur();
  /** @type {HTMLElement | null} */ (whole.closest(".jp-Cell"))?.focus({ preventScroll: true });
}

/**
 * @param {HTMLElement} whole
 * @param {() => void} undo
 * @param {AbortSignal} signal
 */
export function keepKeys(whole, undo, signal) {
  // Some versions of JupyterLab see a key before the widget does, and only the window sees it sooner.
  /** @param {KeyboardEvent} event */
  const announced = (event) => {
    const target = /** @type {Element} */ (event.target);
    if (!whole.contains(target)) return;
    // Its shortcuts match the focused element, so that must opt out, and they do not match a text box.
    target.toggleAttribute("data-lm-suppress-shortcuts", !isForNotebook(event));
    if (!isForNotebook(event) || event.key !== "Enter") return;
    whole.removeAttribute("data-lm-suppress-shortcuts");
    whole.focus({ preventScroll: true });
  };
  document.defaultView?.addEventListener("keydown", announced, { signal, capture: true });
  // Otherwise a click on a figure gives the focus, and so the next key, to the notebook's cell.
  whole.tabIndex = -1;
  /** @param {KeyboardEvent} event */
  const pressed = (event) => {
    if (isForNotebook(event)) return;
    if (event.key === "Escape" && !event.defaultPrevented) return leave(whole);
    event.stopPropagation();
    const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key.toLowerCase() === "z";
    if (!isUndo || event.defaultPrevented || /** @type {Element} */ (event.target).matches(TYPED_IN)) return;
    event.preventDefault();
    undo();
  };
  whole.addEventListener("keydown", pressed, { signal });
  // A button that goes when it is pressed, as a remedy does, would drop the focus on the page.
  /** @param {FocusEvent} event */
  const left = ({ target, relatedTarget }) => {
    const isGone = () => !(/** @type {Element} */ (target).isConnected) && document.activeElement === document.body;
    if (!relatedTarget) queueMicrotask(() => isGone() && whole.focus({ preventScroll: true }));
  };
  whole.addEventListener("focusout", left, { signal });
}

/**
 * The explorer's first Tab stop. It leads past the controls, to the open tab's figure or else to its list.
 * @param {HTMLElement} whole
 */
export function skipButton(whole) {
  const button = document.createElement("button");
  Object.assign(button, { type: "button", className: "phik-skip", textContent: "Skip to the results" });
  button.addEventListener("click", () => {
    const page = whole.querySelector(".phik-half > .phik:not(.phik-hidden)");
    const stops = ["[role=grid][tabindex='0']", ".phik-link", "button, input"].flatMap((stop) => [
      .../** @type {NodeListOf<HTMLElement>} */ (page?.querySelectorAll(stop) ?? []),
    ]);
    stops.find((stop) => stop.offsetParent)?.focus();
  });
  return button;
}
