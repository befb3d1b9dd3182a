import assert from "node:assert/strict";
import { test } from "node:test";
import bar from "../src/bar.js";
import { upload } from "../src/file_bar.js";
import frame, { GRACE_MS } from "../src/frame.js";
import { keepKeys } from "../src/keys.js";
import { fire, mount } from "./mount.js";

const HOSTILE = "<img src=x onerror=alert(1)>";

test("a bar's words are text, and a click names its control", () => {
  const link = { kind: "Link", key: "pair", tip: HOSTILE, items: [{ kind: "Text", text: HOSTILE, strong: HOSTILE }] };
  const picker = { kind: "Picker", key: "x", label: HOSTILE, value: 0, options: [[HOSTILE]] };
  const { el, sent } = mount(bar, { items: [{ kind: "Group", items: [link] }, picker] });
  assert.equal(el.querySelector("img"), null);
  el.querySelector("b").click();
  assert.deepEqual(sent.map(({ key }) => key), ["pair"]);
});

test("an input keeps the user's choice until the kernel answers, and then takes its word", (context) => {
  context.mock.timers.enable({ apis: ["setTimeout"] });
  const box = { kind: "Checkbox", key: "use", label: "age", value: true };
  const { el, sent, answer, handlers } = mount(bar, { items: [box] });
  const input = el.querySelector("input");
  input.checked = false;
  fire(input, "change");
  answer({ items: [{ kind: "Text", text: "Working" }, box] });
  assert.deepEqual([el.querySelector("input") === input, input.checked, sent[0].value], [true, false, false]);
  handlers.get("msg:custom")({ view: sent[0].view });
  context.mock.timers.tick(1);
  assert.equal(input.checked, true);
});

test("a bar follows a change of its classes", () => {
  const classes = ["phik-list"];
  const { el, handlers } = mount(bar, { items: [] }, classes);
  classes.push("phik-outdated");
  handlers.get("change:_dom_classes")();
  assert.equal(el.className, "phik-list phik-outdated");
});

test("Ctrl+Z is an undo, except in a text box", () => {
  const whole = Object.assign(document.createElement("div"), { innerHTML: "<input><button></button>" });
  let undone = 0;
  keepKeys(whole, () => (undone += 1), undefined);
  for (const child of whole.children) fire(child, "keydown", { key: "z", ctrlKey: true });
  fire(whole, "keydown", { key: "z" });
  assert.equal(undone, 1);
});

async function pieces(size, succeeded = true) {
  const sizes = [];
  const ask = async (_, buffers) => {
    sizes.push(buffers[0]?.byteLength);
    return succeeded;
  };
  await upload(new File([new Uint8Array(size)], "f.csv"), { maxBytes: 30, chunkBytes: 10 }, ask, () => {});
  return sizes;
}

test("an upload goes in pieces, and one past the limit sends no bytes", async () => {
  assert.deepEqual(await pieces(25), [10, 10, 5]);
  assert.deepEqual(await pieces(30), [10, 10, 10]);
  assert.deepEqual(await pieces(0), [0]);
  assert.deepEqual(await pieces(31, false), [undefined]);
});

test("results are dimmed only when they stay stale", (context) => {
  context.mock.timers.enable({ apis: ["setTimeout"] });
  const { el, answer, unmount } = mount(frame, { stale: true });
  const dimmed = () => el.parentElement.classList.contains("phik-stale");
  context.mock.timers.tick(GRACE_MS - 1);
  assert.equal(dimmed(), false);
  context.mock.timers.tick(1);
  assert.equal(dimmed(), true);
  answer({ stale: false });
  assert.equal(dimmed(), false);
  unmount();
});
