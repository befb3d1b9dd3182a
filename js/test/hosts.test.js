import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { FIRST_WAIT_MS, receiveBursts } from "../src/bursts.js";
import { repeatMarks } from "../src/surface.js";
import "./mount.js";

function listening(context) {
  context.mock.timers.enable({ apis: ["setTimeout"] });
  const page = { sent: [] };
  receiveBursts({
    send: (message) => page.sent.push(message),
    on: (_, handler) => (page.hear = (number, busy) => handler({ number, busy, updates: [] })),
  });
  return page;
}

test("a page asks once for each answer that promises more, and never after the last", (context) => {
  const page = listening(context);
  page.hear(1, true);
  context.mock.timers.tick(100 * FIRST_WAIT_MS);
  assert.deepEqual(page.sent, [{ type: "waiting" }]);
  page.hear(2, true);
  page.hear(3, false);
  context.mock.timers.tick(100 * FIRST_WAIT_MS);
  assert.equal(page.sent.length, 1);
});

test("a gap is reported, and a page that joins late wants everything", (context) => {
  const page = listening(context);
  for (const number of [5, 6, 8]) page.hear(number, false);
  assert.deepEqual(page.sent, [{ type: "missed", all: true }, { type: "missed", all: false }]);
});

test("a figure hears of its marks again, once, when it has been built", async () => {
  globalThis.MutationObserver = document.defaultView.MutationObserver;
  const box = Object.assign(document.createElement("div"), { innerHTML: `<div class="bqplot"></div>` });
  const heard = [];
  const figure = { get: () => ["cells"], on() {}, trigger: (event, _, marks) => heard.push([event, marks]) };
  repeatMarks({ get: () => "IPY_MODEL_7", widget_manager: { get_model: async (id) => id === "7" && figure } }, box);
  for (const className of ["svg-figure", "toolbar_div", "later"]) {
    box.firstChild.append(Object.assign(document.createElement("div"), { className }));
    await pause(5);
    assert.deepEqual(heard, className === "svg-figure" ? [] : [["change:marks", ["cells"]]]);
  }
});
