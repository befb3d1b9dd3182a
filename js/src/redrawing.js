// On any change of a mark, bqplot rewrites every label and cell, and starts a transition for each label.
// The views in our figures skip what is unchanged. The marks stay stock, and so does a view of another make.

/** @param {any} view Of a Label mark. */
function spareLabels(view) {
  /** @this {Element} @param {{text: string}} label */
  function write({ text }) {
    if (this.textContent !== text) this.textContent = text;
  }
  view.update_text = () => view.d3el.selectAll(".object_grp").select(".label").each(write);
  // No label of ours fades or can be dragged.
  view.update_opacities = view.set_drag_behavior = () => {};
}

/** @param {any} view Of a GridHeatMap mark. */
function spareCells(view) {
  const drawAll = view.draw.bind(view);
  /** @param {{rowNum: number, columnNum: number}} cell */
  const newest = (cell) => view.model.mark_data[cell.rowNum * view.numColumns + cell.columnNum];
  let drawn = "";
  view.draw = () => {
    const geometry = `${view.model.get("row")} ${view.model.get("column")} ${view.parent.width} ${view.parent.height}`;
    if (geometry === drawn) view.displayCells.datum(newest).style("fill", view.get_element_fill.bind(view));
    else drawAll();
    drawn = geometry;
  };
}

/** @type {WeakSet<object>} */
const spared = new WeakSet();

/** @param {any} mark */
async function spareViews(mark) {
  for (const view of await Promise.all(Object.values(mark.views ?? {}))) {
    if (spared.has(view)) continue;
    spared.add(view);
    if (view.update_text && view.d3el) spareLabels(view);
    else if (view.get_element_fill && view.numColumns) spareCells(view);
  }
}

/**
 * Nothing announces that a mark has its view, so that is looked for when the mark changes.
 * @param {any} figure The model of a bqplot figure.
 */
export function redrawOnlyChanges(figure) {
  for (const mark of figure.get("marks")) mark.off("change", spareViews).on("change", spareViews);
}
