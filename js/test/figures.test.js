import assert from "node:assert/strict";
import { test } from "node:test";
import { edgeAt } from "../src/edge_dragging.js";
import levels, { chipsBefore, movedTo } from "../src/level_editor.js";
import records from "../src/records.js";
import { fillTooltip, isDark, spotAt, stepped } from "../src/surface.js";
import { fire, mount } from "./mount.js";

const HOSTILE = "<img src=x onerror=alert(1)>";
const PANELS = [
  { left: 20, top: 0, width: 80, height: 50, rows: 5, columns: 4 },
  { left: 120, top: 0, width: 80, height: 50, rows: 2, columns: 2 },
];
const spot = (panel, row, column) => ({ panel, row, column });

test("the cell under the pointer", () => {
  assert.deepEqual(spotAt(PANELS, 65, 49), spot(0, 4, 2));
  assert.deepEqual(spotAt(PANELS, 121, 49), spot(1, 1, 0));
  assert.equal(spotAt(PANELS, 110, 20), null);
  assert.equal(spotAt(PANELS, 50, 60), null);
});

test("cells between uneven edges, and the edge that a drag would take", () => {
  const panel = { left: 10, top: 0, width: 100, height: 50, rows: 2, columns: 3, edges: [[], [0, 0.1, 0.5, 0.9]] };
  assert.deepEqual(spotAt([panel], 30, 30), spot(0, 1, 1));
  assert.equal(spotAt([panel], 105, 30), null);
  assert.deepEqual(edgeAt(panel, [30, 62]), { side: 1, edge: 2, away: 2 });
  // The rim, the line between two levels, and a place below the panel.
  for (const place of [[30, 10], [25, 40], [70, 60]]) assert.equal(edgeAt(panel, place), undefined);
});

test("the arrow keys stop at the rim, and go on sideways to the next panel", () => {
  assert.deepEqual(stepped(PANELS, spot(0, 0, 0), "ArrowUp"), spot(0, 0, 0));
  assert.deepEqual(stepped(PANELS, spot(0, 0, 0), "PageDown"), spot(0, 4, 0));
  assert.deepEqual(stepped(PANELS, spot(0, 4, 0), "End"), spot(0, 4, 3));
  assert.deepEqual(stepped(PANELS, spot(0, 4, 3), "ArrowRight"), spot(1, 1, 0));
  assert.deepEqual(stepped(PANELS, spot(1, 1, 0), "ArrowLeft"), spot(0, 1, 3));
  assert.equal(stepped(PANELS, spot(0, 0, 0), "m"), null);
});

test("light text means a dark page", () => {
  assert.deepEqual(["rgba(255, 255, 255, 0.87)", "rgba(0, 0, 0, 0.87)"].map(isDark), [true, false]);
});

test("a tooltip shows names, sentences and doubts as text", () => {
  const tooltip = document.createElement("div");
  fillTooltip(tooltip, { title: HOSTILE, lines: [["Z", "3.1"]], sentence: HOSTILE, doubts: [HOSTILE] });
  assert.equal(tooltip.textContent, `${HOSTILE}${HOSTILE}Z3.1${HOSTILE}`);
});

test("records are text, and nothing shows without a selection", () => {
  const { el, answer } = mount(records, {});
  assert.equal(el.hidden, true);
  answer({ count: "1 record selected", cell: HOSTILE, columns: [HOSTILE], rows: [[HOSTILE]] });
  assert.equal(el.hidden, false);
  assert.equal(el.querySelector("table").textContent, HOSTILE + HOSTILE);
  assert.equal(el.querySelector("img"), null);
});

test("a level moves to its place, or to the nearer end", () => {
  assert.deepEqual(movedTo([..."abc"], "a", 1), [..."bac"]);
  assert.deepEqual(movedTo([..."abc"], "c", -Infinity), [..."cab"]);
});

test("the gap under the pointer, among chips on two lines", () => {
  const chip = (left, top) => ({ left, right: left + 40, top, bottom: top + 20 });
  const boxes = [chip(0, 0), chip(50, 0), chip(0, 24)];
  const gaps = [[5, 10], [45, -50], [200, 10], [5, 30], [200, 90]].map(([x, y]) => chipsBefore(boxes, x, y));
  assert.deepEqual(gaps, [0, 1, 2, 2, 3]);
});

test("quick keys build on each other, whatever an earlier answer says", () => {
  const listed = (...labels) => labels.map((label) => ({ label, count: "" }));
  const { el, sent, answer } = mount(levels, { title: "t", levels: listed(HOSTILE, "b", "c") });
  const chip = el.querySelector(".phik-level");
  const shown = () => [...el.querySelectorAll(".phik-level")].map((each) => each.textContent);
  chip.focus();
  fire(chip, "keydown", { key: "ArrowRight" });
  fire(chip, "keydown", { key: "ArrowRight" });
  assert.deepEqual(sent.at(-1).order, ["b", "c", HOSTILE]);
  answer({ levels: listed("b", HOSTILE, "c"), answered: sent[0].id });
  assert.deepEqual(shown(), ["b", "c", HOSTILE]);
  assert.ok(document.activeElement === chip);
  answer({ answered: sent[1].id, refusal: "No." });
  assert.deepEqual(shown(), ["b", HOSTILE, "c"]);
});
