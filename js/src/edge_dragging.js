// The edges of a figure's panels, and dragging those that stand for the edges of bins.
// A side is 0 for the edges between rows and 1 for those between columns, and a place is [y, x] to match.

/** @typedef {import("./surface.js").Panel} Panel */

/** How near the pointer must come to take an edge, and how near an edge may come to the next, in pixels. */
const REACH = 4;
const CLEARANCE = 2;
/** A step that moves nothing gets no new figure, so the next waits no longer than this. */
const LONGEST_WAIT_MS = 400;

/**
 * @param {Panel} panel
 * @param {number} side
 */
const extentOf = (panel, side) => (side ? [panel.left, panel.width] : [panel.top, panel.height]);

/**
 * Where a panel's rows or columns start, and where the last ends, in pixels.
 * @param {Panel} panel
 * @param {number} side
 */
export function edgesOf(panel, side) {
  const [[start, length], count] = [extentOf(panel, side), side ? panel.columns : panel.rows];
  const shares = panel.edges?.[side].length ? panel.edges[side] : Array.from({ length: count + 1 }, (_, at) => at / count);
  return shares.map((share) => start + share * length);
}

/**
 * The nearest edge that can be dragged, if one is within reach. The rim of the panel stays where it is.
 * @param {Panel} panel
 * @param {number[]} place
 */
export function edgeAt(panel, place) {
  const near = (panel.edges ?? []).flatMap((shares, side) => {
    const [start, length] = extentOf(panel, 1 - side);
    if (place[1 - side] < start - REACH || place[1 - side] > start + length + REACH) return [];
    const pixels = edgesOf(panel, side);
    return shares.flatMap((share, edge) => (share > 0 && share < 1 ? [{ side, edge, away: Math.abs(pixels[edge] - place[side]) }] : []));
  });
  return near.filter(({ away }) => away <= REACH).sort((one, other) => one.away - other.away)[0];
}

/**
 * A line follows the pointer at once, and the kernel gets a step whenever it has drawn the last.
 * @param {any} model
 * @param {HTMLElement} box Gets the pointer's events. Its `data-drags` is the side of the edge under it.
 * @param {HTMLElement} layer Holds the line.
 * @param {(event: MouseEvent) => number[]} placeOf
 * @param {AbortSignal} signal
 */
export function dragEdges(model, box, layer, placeOf, signal) {
  const line = Object.assign(document.createElement("div"), { className: "phik-held-edge" });
  /** @type {{name: number, side: number, edge: number, position?: number} | null} */
  let drag = null;
  let [sentAt, sentPosition] = [-Infinity, NaN];
  /** @returns {Panel | undefined} */
  const panel = () => model.get("state").panels[0];

  function send(isLast = false) {
    if (drag?.position === undefined || drag.position === sentPosition) return;
    if (!isLast && performance.now() < sentAt + LONGEST_WAIT_MS) return;
    [sentAt, sentPosition] = [performance.now(), drag.position];
    model.send({ type: "drag", ...drag });
  }

  function drawn() {
    sentAt = -Infinity;
    send();
  }

  /** @param {PointerEvent} event */
  function move(event) {
    const [own, place] = [panel(), placeOf(event)];
    if (!drag || !own?.edges) {
      const found = own && edgeAt(own, place);
      if (found) box.dataset.drags = String(found.side);
      else delete box.dataset.drags;
      return;
    }
    const [edges, [start, length]] = [edgesOf(own, drag.side), extentOf(own, drag.side)];
    const [low, high] = [edges[drag.edge - 1] + CLEARANCE || start, edges[drag.edge + 1] - CLEARANCE || start + length];
    const at = Math.max(low, Math.min(place[drag.side], high));
    const sides = drag.side ? [at, own.top, 0, own.height] : [own.left, at, own.width, 0];
    ["left", "top", "width", "height"].forEach((name, index) => line.style.setProperty(name, `${sides[index]}px`));
    if (!line.isConnected) layer.append(line);
    drag.position = (at - start) / length;
    send();
  }

  /** @param {PointerEvent} event */
  function take(event) {
    const own = panel();
    const found = own && event.button === 0 ? edgeAt(own, placeOf(event)) : undefined;
    if (!found) return;
    [drag, sentPosition] = [{ name: Math.random(), side: found.side, edge: found.edge }, NaN];
    box.dataset.drags = String(found.side);
    box.setPointerCapture?.(event.pointerId);
  }

  function drop() {
    send(true);
    drag = null;
    line.remove();
  }

  box.addEventListener("pointerdown", take, { signal });
  box.addEventListener("pointermove", move, { signal });
  for (const type of ["pointerup", "pointercancel"]) box.addEventListener(type, drop, { signal });
  model.on("change:state", drawn);
  signal.addEventListener("abort", () => model.off("change:state", drawn));
}
