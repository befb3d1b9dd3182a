import assert from "node:assert/strict";
import { test } from "node:test";
import { histogramPath, linePaths, placeCounts, placeLabels } from "../src/edge_chart.js";
import editor, { betweenNeighbours } from "../src/edge_editor.js";
import { fire, mount } from "./mount.js";

const at = (...positions) => positions.map((position) => ({ position, text: `${position}`, exact: `${position}` }));

function editing() {
  const made = mount(editor, { title: "<b>age", edges: at(0, 0.5, 1), counts: [["7"], ["9"]], bars: [] });
  const track = made.el.querySelector(".phik-track");
  Object.defineProperty(track, "clientWidth", { value: 1000 });
  return { ...made, track, edge: (index) => made.el.querySelectorAll(".phik-edge")[index] };
}

test("labels never overlap or leave the axis, and the selected one is kept", () => {
  const labels = Array.from({ length: 40 }, (_, index) => ({ position: index / 39, text: "2024-12-31" }));
  const placed = placeLabels(labels, 300, 17);
  assert.ok(placed.some(({ index }) => index === 17));
  assert.ok(placed[0].left >= -6 && placed.at(-1).right <= 306);
  placed.slice(1).forEach((label, index) => assert.ok(label.left > placed[index].right));
});

test("one record among a million stays visible", () => {
  assert.equal(histogramPath([[0, 0.5, 1e6], [0.5, 1, 1]]), "M0 1V0.0000H0.5V1ZM0.5 1V0.9750H1V1Z");
});

test("a bin of one value keeps a visible level, and a bin of too few rows has none", () => {
  const line = { name: "", points: [[0.25, 0.9]], levels: [0.5, null, 0.2] };
  assert.deepEqual(linePaths(line, at(0, 0, 0.5, 1)), { points: "M0.25 0.1000h0", levels: "M-0.015 0.5000H0.015M0.5 0.8000H1" });
});

test("a column pasted from a spreadsheet becomes a list", () => {
  const { el, sent } = editing();
  const input = el.querySelector("input");
  fire(input, "paste", { clipboardData: { getData: () => "25\r\n35\r\n" } });
  fire(input, "keydown", { key: "Enter" });
  assert.deepEqual(sent, [{ type: "type", text: "25; 35" }]);
});

test("an edge stops short of its neighbours and at the ends", () => {
  assert.equal(betweenNeighbours(at(0, 0.5, 1), 1, 2), 0.996);
  assert.equal(betweenNeighbours(at(0.2, 0.5, 1), 0, -1), 0);
  assert.equal(betweenNeighbours(at(0.499, 0.5, 0.501), 1, 0.9), 0.5);
});

test("a drag sends one step at a time, and only the newest", () => {
  const { track, edge, sent, answer } = editing();
  fire(edge(1), "pointerdown", { button: 0, clientX: 500 });
  for (const clientX of [520, 540, 560]) fire(track, "pointermove", { clientX });
  assert.deepEqual(sent.map((command) => command.position), [0.52]);
  answer();
  assert.deepEqual(sent.map((command) => command.position), [0.52, 0.56]);
  fire(track, "pointerup");
  assert.deepEqual(sent.at(-1), { type: "move", drag: sent[0].drag, index: 1, exact: "0.5", position: 0.56 });
  answer({ edges: at(0, 0.55, 1) });
  assert.equal(Math.round(parseFloat(edge(1).style.left)), 55);
});

test("a drag keeps its edge when the answer to an earlier edit shifts the indices", () => {
  const { track, edge, sent, answer } = editing();
  fire(track, "pointerdown", { button: 0, clientX: 250 });
  fire(edge(1), "pointerdown", { button: 0, clientX: 500 });
  fire(track, "pointermove", { clientX: 600 });
  answer({ edges: at(0, 0.25, 0.5, 1), placed: 1, counts: [] });
  assert.equal(sent.at(-1).exact, "0.5");
  assert.deepEqual([1, 2].map((index) => Math.round(parseFloat(edge(index).style.left))), [25, 60]);
});

test("every count is shown, in order and clear of the next, however narrow its bin", () => {
  for (const [n, width] of [[10, 400], [25, 400], [40, 700]]) {
    const cut = (index) => width * (index / n) ** 0.08;
    const bins = Array.from({ length: n }, (_, index) => ({ left: cut(index), right: cut(index + 1), forms: ["12,345", "12k"] }));
    const counts = placeCounts(bins, width);
    assert.deepEqual(counts.map(({ index }) => index), [...bins.keys()]);
    for (const line of [0, 1, 2]) {
      const ends = counts.filter((count) => count.line === line).flatMap(({ left, size }) => [left, left + size]);
      [0, ...ends, width].forEach((end, index, all) => assert.ok(index === 0 || end >= all[index - 1] - 1e-6));
    }
  }
});

test("a click adds an edge, which takes the focus", () => {
  const { track, edge, sent, answer } = editing();
  fire(track, "pointerdown", { button: 0, clientX: 250 });
  assert.deepEqual(sent, [{ type: "add", position: 0.25 }]);
  answer({ edges: at(0, 0.25, 0.5, 1), placed: 1 });
  assert.ok(document.activeElement === edge(1));
});

test("the keyboard moves, adds, types and deletes", () => {
  const { el, edge, sent } = editing();
  edge(1).focus();
  fire(edge(1), "keydown", { key: "ArrowLeft", shiftKey: true });
  fire(edge(1), "keydown", { key: "+" });
  fire(edge(1), "keydown", { key: "Enter" });
  const input = el.querySelector("input");
  assert.equal(input.value, "0.5");
  input.value = "42";
  fire(input, "input");
  fire(input, "keydown", { key: "Enter" });
  fire(edge(1), "keydown", { key: "Delete" });
  assert.deepEqual(sent, [
    { type: "nudge", index: 1, exact: "0.5", steps: -5 },
    { type: "add", position: 0.75 },
    { type: "type", text: "42", index: 1, exact: "0.5" },
    { type: "remove", index: 1, exact: "0.5" },
  ]);
});

test("the selection follows a typed edge past its neighbours", () => {
  const { el, edge, answer } = editing();
  edge(0).focus();
  fire(edge(0), "keydown", { key: "Enter" });
  const input = Object.assign(el.querySelector("input"), { value: "0.7" });
  fire(input, "input");
  fire(input, "keydown", { key: "Enter" });
  answer({ edges: at(0.5, 0.7, 1), placed: 1 });
  assert.ok(document.activeElement === edge(1));
});

test("a second typed edge joins the first", () => {
  const { el, sent, answer } = editing();
  const input = el.querySelector("input");
  input.focus();
  for (const text of ["0.2", "0.7"]) {
    fire(Object.assign(input, { value: text }), "input");
    fire(input, "keydown", { key: "Enter" });
    answer({ edges: at(0, 0.2, 0.5, 1), placed: 1 });
    assert.ok(document.activeElement === input && input.value === "");
  }
  assert.deepEqual(sent, [{ type: "type", text: "0.2" }, { type: "type", text: "0.7" }]);
});

test("a double click beside an edge keeps the edge that it adds", () => {
  const { track, edge, sent, answer } = editing();
  fire(track, "pointerdown", { button: 0, clientX: 250 });
  answer({ edges: at(0, 0.25, 0.5, 1), placed: 1 });
  for (const type of ["pointerdown", "pointerup", "dblclick"]) fire(edge(1), type, { button: 0, clientX: 250 });
  assert.deepEqual(sent, [{ type: "add", position: 0.25 }]);
});

test("a late answer leaves the focus where the user has moved it", () => {
  const { el, edge, answer } = editing();
  edge(0).focus();
  fire(edge(0), "keydown", { key: "Enter" });
  const input = Object.assign(el.querySelector("input"), { value: "0.1" });
  fire(input, "input");
  fire(input, "keydown", { key: "Enter" });
  edge(1).focus();
  answer({ edges: at(0.1, 0.5, 1), placed: 0 });
  assert.ok(document.activeElement === edge(1));
});

test("names stay text, and unmounting stops listening", () => {
  const { el, unmount, handlers } = editing();
  assert.equal(el.querySelector("strong").textContent, "<b>age");
  assert.equal(el.querySelector("b"), null);
  unmount();
  assert.equal(handlers.size, 0);
});
