// The run's data, and what the sections of the page share.

const run = JSON.parse(document.getElementById("data").textContent);
const SCHEMES = { none: "No collateral", vm: "VM", vm_im: "VM and IM" };
const ZOOM_HINT = "Drag across a chart to zoom in, and click to zoom out.";
const sets = new Map(run.netting_sets.map((set) => [set.id, set]));
const bySize = (rows) => [...rows].sort((a, b) => Math.abs(b.cva) - Math.abs(a.cva));
const level = (quantile) => `${Number((100 * quantile).toPrecision(10))}%`;
const block = (title, ...content) => make("div", {}, make("h3", {}, title), ...content);
const grid = (...content) => make("div", { class: "grid" }, ...content);
const show = (id, ...content) => {
  const section = document.getElementById(id);
  section.replaceChildren();
  fill(section, {}, content);
};

const adjustmentColumns = (withErrors) =>
  run.adjustments.flatMap((name) => [
    numberColumn(name.toUpperCase(), name),
    ...(withErrors.includes(name) ? [minor(numberColumn("±", `${name}_se`))] : []),
  ]);
const schemeColumn = { title: "Collateral", value: (row) => SCHEMES[row.scheme] };

// The inverse of `_pack` in page.py.
async function unpack(set) {
  const packed = Uint8Array.from(atob(set.packed), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const bytes = planes.map((_, place) => planes[(place % 4) * count + (place >> 2)]);
  const values = new Float32Array(bytes.buffer);
  const part = (number) => values.subarray(number * set.dates, (number + 1) * set.dates);
  return Object.fromEntries(set.series.map((name, number) => [name, part(number)]));
}
