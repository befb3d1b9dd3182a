// Offers a figure as a file. The kernel draws it; only a browser can turn that drawing into a bitmap.

import { download } from "./download.js";

/**
 * @param {string} svg
 * @param {number} scale
 * @returns {Promise<Blob | null>}
 */
async function asPng(svg, scale) {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(svg)}` });
  await image.decode();
  const size = { width: Math.round(image.width * scale), height: Math.round(image.height * scale) };
  const canvas = Object.assign(document.createElement("canvas"), size);
  canvas.getContext("2d")?.drawImage(image, 0, 0, size.width, size.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

/** @param {{name?: string, svg?: string, scale?: number | null}} message Without a scale, the SVG is saved. */
export async function saveFigure({ name, svg, scale }) {
  if (!name || !svg) return;
  const content = scale ? await asPng(svg, scale) : svg;
  if (content) download(name, content);
}
