import assert from "node:assert/strict";
import { test } from "node:test";
import columns from "../src/column_list.js";
import { upload } from "../src/file_bar.js";
import findings from "../src/finding_list.js";
import frame, { GRACE_MS } from "../src/frame.js";
import { fire, mount } from "./mount.js";

const HOSTILE = "<img src=x onerror=alert(1)>";

test("findings are text, and a click names the entry and the cell", () => {
  const entry = { title: HOSTILE, figures: [], open: false, more: "", cells: [{ text: HOSTILE, z: "4", excess: true }] };
  const { el, sent } = mount(findings, { summary: "", stale: false, entries: [entry, entry] });
  assert.equal(el.querySelector("img"), null);
  el.querySelectorAll("button")[3].click();
  assert.deepEqual(sent, [{ entry: 1, cell: 0 }]);
});

test("the column list reports a change, and takes the kernel's word after it", () => {
  const row = { name: HOSTILE, included: true, interval: true, canBin: true, remark: "" };
  const { el, sent, answer } = mount(columns, { rows: [row, row] });
  const box = el.querySelectorAll("input")[1];
  box.checked = false;
  fire(box, "change");
  assert.deepEqual(sent, [{ type: "include", index: 1, value: false }]);
  answer();
  assert.equal(box.checked, true);
  assert.equal(el.querySelector("img"), null);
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
