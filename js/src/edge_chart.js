// What the edge editor draws around its edges: the histogram, its labels and counts, and the other column over it.

/**
 * @typedef {{position: number, text: string}} Tick
 * @typedef {{name: string, points: [number, number][], levels: (number | null)[]}} Line
 * @typedef {{quantity: string, lines: Line[], ticks: [number, string][], kept: string}} Trend
 * @typedef {{edges?: Tick[], ticks?: Tick[] | null, counts?: string[][], trend?: Trend | null}} Chart
 */

const CHARACTER_WIDTH = 6;
/** A bin of one value has no width, and often holds the most rows. */
const SHORTEST_LEVEL = 0.03;
const COUNT_LINE = 12;
const MOST_COUNT_LINES = 3;

/**
 * Where labels go so that none overlap or leave the axis. The favourite comes first, then the two ends.
 * @param {Tick[]} labels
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
 * @param {string} text
 * @param {number} left
 * @param {number} width
 */
function labelAt(text, left, width) {
  const span = Object.assign(document.createElement("span"), { textContent: text });
  Object.assign(span.style, { left: `${left}px`, width: `${width}px` });
  return span;
}

/**
 * Fill the editor's template with the labels and the counts.
 * @param {(selector: string) => HTMLElement} part
 * @param {Chart} chart
 * @param {number} width The axis, in pixels.
 * @param {number | null} selected The edge whose label must show.
 */
export function writeChart(part, { edges = [], ticks, counts: forms = [] }, width, selected) {
  const labels = ticks ?? edges;
  const placed = placeLabels(labels, width, selected);
  part(".phik-edge-labels").replaceChildren(
    ...placed.map(({ index, left, right }) => labelAt(labels[index].text, left, right - left)),
  );
  const bins = forms.map((each, index) => ({
    forms: each,
    left: edges[index].position * width,
    right: edges[index + 1].position * width,
  }));
  const counts = placeCounts(bins, width);
  const spans = counts.map(({ index, text, line, left, size }) => {
    const span = labelAt(text, left, size);
    span.style.bottom = `${line * COUNT_LINE}px`;
    span.title = `${bins[index].forms[0]} from ${edges[index].text} to ${edges[index + 1].text}`;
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

/**
 * In a unit square: the fine points of one line, and its level in each bin that has one.
 * @param {Line} line
 * @param {Tick[]} edges
 */
export function linePaths({ points, levels }, edges) {
  const down = (/** @type {number} */ height) => (1 - height).toFixed(4);
  const steps = levels.map((level, index) => {
    const [left, right] = [edges[index].position, edges[index + 1].position];
    const spare = Math.max(0, SHORTEST_LEVEL - (right - left)) / 2;
    return level === null ? "" : `M${left - spare} ${down(level)}H${right + spare}`;
  });
  return { points: points.map(([x, height]) => `M${x} ${down(height)}h0`).join(""), levels: steps.join("") };
}

/**
 * Draw what the other column does over the histogram, with its scale and its key.
 * @param {(selector: string) => HTMLElement} part
 * @param {Chart} chart
 */
export function drawTrend(part, { edges = [], trend }) {
  const { lines = [], ticks = [], quantity = "", kept = "" } = trend ?? {};
  [...part(".phik-trend").children].forEach((group, index) => {
    const paths = lines[index] ? linePaths(lines[index], edges) : { points: "", levels: "" };
    group.children[0].setAttribute("d", paths.points);
    group.children[1].setAttribute("d", paths.levels);
  });
  part(".phik-kept").textContent = kept;
  const [key, scale] = [part(".phik-trend-key"), part(".phik-trend-scale")];
  const names = [quantity, ...lines.map(({ name }) => name)];
  // These hold still during a drag, and writing them again would cost a layout.
  const wanted = JSON.stringify([names, ticks]);
  if (key.dataset.drawn === wanted) return;
  key.dataset.drawn = wanted;
  const span = (/** @type {string} */ text) => Object.assign(document.createElement("span"), { textContent: text, title: text });
  key.replaceChildren(...names.map(span));
  scale.replaceChildren(...ticks.map(([height, text]) => Object.assign(span(text), { style: `bottom: ${100 * height}%` })));
}
