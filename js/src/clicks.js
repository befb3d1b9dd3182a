// A double click on a button counts as one click.

/**
 * The second click would repeat a download, or land on the chip or remedy that has moved under the pointer.
 * @param {HTMLElement} whole
 * @param {AbortSignal} signal
 */
export function ignoreRepeatedClicks(whole, signal) {
  /** @param {MouseEvent} event */
  const clicked = (event) => {
    if (event.detail > 1 && /** @type {Element} */ (event.target).closest("button")) event.stopPropagation();
  };
  whole.addEventListener("click", clicked, { signal, capture: true });
}
