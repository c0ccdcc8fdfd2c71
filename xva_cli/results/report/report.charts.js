// Charts, as SVG.

const NARROW = matchMedia("(max-width: 640px)").matches;
const CHART = { width: NARROW ? 370 : 640, height: 230, left: 58, right: 14, top: 8, bottom: 36 };
const HALF_LETTER = 3.6; // half the width of a digit on an axis, to keep the last label in view
const COLOURS = { blue: "#1f62a8", orange: "#d1701a", red: "#b3261e", green: "#23805c", ink: "#1c2733" };
const SLOT = 6; // the width in which a crowded chart draws one spike
const DAY_MS = 86400000;

const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

// An axis has a title, its ends, and ticks of [value, label].
function numberAxis(title, [low, high]) {
  if (!(high > low)) high = low + 1;
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 6);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  const values = Array.from({ length: last - first + 1 }, (_, count) => (first + count) * step);
  const ticks = values.map((value) => [value, brief(value)]);
  return { title, low: first * step, high: last * step, ticks };
}

const dateOf = (today, day) => new Date(Date.parse(today) + day * DAY_MS).toISOString().slice(0, 10);

function dateAxis(title, today, [low, high]) {
  const span = high - low;
  const months = [1, 3, 6, 12, 24, 60, 120, 240].find((count) => span / (30.4 * count) <= (NARROW ? 5 : 8)) ?? 600;
  const ticks = [];
  if (span < 62) {
    for (let day = low; day <= high; day += Math.ceil((span + 1) / (NARROW ? 3 : 6))) {
      ticks.push([day, dateOf(today, day)]);
    }
  } else {
    const start = Math.floor((12 * Number(today.slice(0, 4))) / months) * months;
    for (let month = start, day = 0; day <= high; month += months) {
      day = (Date.UTC(Math.floor(month / 12), month % 12) - Date.parse(today)) / DAY_MS;
      const label = dateOf(today, day).slice(0, months < 12 ? 7 : 4);
      if (day >= low && day <= high) ticks.push([day, label]);
    }
  }
  return { title, low, high: Math.max(high, low + 1), ticks };
}

function frame(title, across, up) {
  const { width, height, left, right, top, bottom } = CHART;
  const [end, base] = [width - right, height - bottom];
  const x = (value) => left + ((value - across.low) / (across.high - across.low)) * (end - left);
  const y = (value) => base - ((value - up.low) / (up.high - up.low)) * (base - top);
  const text = (attributes, label) => shape("text", { "text-anchor": "middle", ...attributes }, label);
  const rule = (path, dark) => shape("path", { d: path, stroke: dark ? "#8a97a5" : "#e7ebef" });
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    across.ticks.flatMap(([value, label]) => [
      rule(`M${x(value)},${top}V${base}`),
      text({ x: Math.min(x(value), width - label.length * HALF_LETTER), y: base + 14 }, label),
    ]),
    up.ticks.flatMap(([value, label]) => [
      rule(`M${left},${y(value)}H${end}`, value === 0),
      text({ x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label),
    ]),
    text({ x: (left + end) / 2, y: height - 4 }, across.title),
    text({ transform: `translate(11,${(top + base) / 2}) rotate(-90)` }, up.title),
  );
  return { svg, x, y };
}

// Cuts the places into slots of equal time. For each slot it returns the place furthest from zero,
// and that of the level: the median, by time, over the slot and its neighbours.
function levelsAndSpikes(values, days, places, count) {
  const [first, last] = [days[places[0]], days[places.at(-1)]];
  const slots = Array.from({ length: count }, () => []);
  for (const place of places) {
    slots[Math.min(Math.floor(((days[place] - first) / (last - first)) * count), count - 1)].push(place);
  }
  const length = (place) => (days[place + 1] ?? days[place]) - (days[place - 1] ?? days[place]);
  const size = (place) => Math.abs(values[place]);
  return slots.flatMap((own, number) => {
    if (own.length === 0) return [];
    const near = slots.slice(Math.max(number - 1, 0), number + 2).flat().sort((a, b) => size(a) - size(b));
    let half = near.reduce((sum, place) => sum + length(place), 0) / 2;
    const level = near.find((place) => (half -= length(place)) <= 0);
    return { level, spike: own.reduce((best, place) => (size(place) > size(best) ? place : best)) };
  });
}

// `lines` have a label, a colour, values by day, and perhaps `errors` or a `dash`. `limits` are steps
// with an `amount` that holds `until` a day. The days flagged in `marks` are ticked on the axis.
// Where a `spiky` chart is crowded, each line becomes its level, with a stem to each slot's spike.
// Dragging zooms in, and a click zooms out.
function profileChart(title, units, today, days, lines, { spiky, marks, limits = [] } = {}) {
  const figure = make("figure");
  const legend = make("div", { class: "legend" });
  const slotCount = Math.floor((CHART.width - CHART.left - CHART.right) / SLOT);
  let withSpikes = true;

  function draw(first, last) {
    const places = Array.from({ length: last - first + 1 }, (_, count) => first + count);
    const crowded = spiky && places.length > 3 * slotCount;
    const plain = places.map((place) => ({ level: place, spike: place }));
    const traces = lines.map((line) => (crowded ? levelsAndSpikes(line.values, days, places, slotCount) : plain));
    const edge = (line, side, place) => line.values[place] + 2 * side * (line.errors?.[place] ?? 0);
    const steps = limits
      .map((step, number) => ({ ...step, from: Math.max(limits[number - 1]?.until ?? 0, days[first]) }))
      .filter(({ from, until }) => from < Math.min(until, days[last]));
    const heights = lines.flatMap((line, number) =>
      traces[number].flatMap(({ level, spike }) => [
        ...[-1, 1].map((side) => edge(line, side, level)),
        withSpikes ? line.values[spike] : 0,
      ]),
    );
    // A limit far above the exposure would flatten it, so it stays off the chart.
    const drawn = steps.filter((step) => step.amount <= 4 * extent(heights)[1]);
    const across = dateAxis("Date", today, [days[first], days[last]]);
    const up = numberAxis(units, extent([0].concat(heights, drawn.map((step) => step.amount))));
    const { svg, x, y } = frame(title, across, up);
    const point = (place, height) => `${x(days[place]).toFixed(1)},${y(height).toFixed(1)}`;
    const base = CHART.height - CHART.bottom;
    const ticks = places.filter((place) => !crowded && marks?.[place]).map((place) => `M${x(days[place])},${base}v-6`);
    svg.append(shape("path", { d: ticks.join(""), stroke: "#8a97a5" }));
    lines.forEach((line, number) => {
      const points = (side) => traces[number].map(({ level, spike }) => point(spike, edge(line, side, level)));
      if (line.errors) {
        const outline = points(1).concat(points(-1).reverse());
        svg.append(shape("polygon", { points: outline.join(" "), fill: line.colour, opacity: 0.2 }));
      }
      if (crowded && withSpikes) {
        const tall = traces[number].filter(({ level, spike }) => Math.abs(y(line.values[spike]) - y(line.values[level])) > 2);
        const spikes = tall.filter(({ level, spike }) => Math.abs(line.values[spike]) > Math.abs(line.values[level]));
        const tips = spikes.map(({ spike }) => `M${point(spike, line.values[spike])}`);
        const stems = spikes.map(({ level }, place) => `${tips[place]}V${y(line.values[level]).toFixed(1)}`);
        svg.append(
          shape("path", { class: "stems", d: stems.join(""), stroke: line.colour, opacity: 0.3 }),
          shape("path", { d: tips.map((tip) => `${tip}h0`).join(""), stroke: line.colour, "stroke-width": 3, "stroke-linecap": "round" }),
        );
      }
      const style = { fill: "none", stroke: line.colour, "stroke-width": crowded ? 2 : 1.3, "stroke-dasharray": line.dash };
      svg.append(shape("polyline", { points: points(0).join(" "), ...style }));
    });
    const rules = drawn.map(({ from, until, amount }) => `M${x(from)},${y(amount)}H${x(Math.min(until, days[last]))}`);
    svg.append(shape("path", { d: rules.join(""), stroke: COLOURS.ink, "stroke-width": 1.5, "stroke-dasharray": "6 3" }));

    const toggle = () => {
      withSpikes = !withSpikes;
      draw(first, last);
    };
    const button = make("button", { onclick: toggle }, withSpikes ? "Hide spikes" : "Show spikes");
    function describe(place) {
      const key = (colour, label) => make("span", {}, make("i", { style: `background:${colour}` }), label);
      const reading = (line) => (place == null ? "" : ` ${brief(line.values[place])}`);
      const keys = lines.map((line) => key(line.colour, line.label + reading(line)));
      if (drawn.length > 0) keys.push(key(COLOURS.ink, "Limit"));
      if (place != null) keys.push(make("span", {}, `on ${dateOf(today, days[place])}`));
      else if (crowded) keys.push(make("span", {}, "Lines are the level, and dots the spikes"), button);
      else if (ticks.length > 0) keys.push(key("#8a97a5", "spike dates"));
      // A reading is shorter than the keys, and the chart must stay under the pointer.
      legend.style.minHeight = place == null ? "" : `${legend.offsetHeight}px`;
      legend.replaceChildren(...keys);
    }

    const cursor = shape("rect", { y: CHART.top, height: base - CHART.top, opacity: 0.2 });
    let pressed = null;
    const readable = crowded ? traces[0].map(({ level, spike }) => (withSpikes ? spike : level)) : places;
    const nearest = (event) => {
      const box = svg.getBoundingClientRect();
      const at = ((event.clientX - box.left) / box.width) * CHART.width;
      const gap = (place) => Math.abs(x(days[place]) - at);
      return readable.reduce((best, place) => (gap(place) < gap(best) ? place : best));
    };
    const listeners = {
      onpointerdown: (event) => (pressed = nearest(event)),
      onpointermove: (event) => {
        const place = nearest(event);
        const [from, to] = extent([pressed ?? place, place].map((end) => x(days[end])));
        fill(cursor, { x: from - 0.5, width: to - from + 1 }, []);
        describe(place);
      },
      onpointerup: (event) => {
        const [from, to] = extent([pressed ?? nearest(event), nearest(event)]);
        draw(...(to > from ? [from, to] : [0, days.length - 1]));
      },
      onpointerleave: () => {
        pressed = null;
        cursor.removeAttribute("width");
        describe(null);
      },
    };
    describe(null);
    figure.replaceChildren(make("h3", {}, title), legend, fill(svg, listeners, [cursor]));
  }

  draw(0, days.length - 1);
  return figure;
}

// `points` are [market, model, label]. A perfect fit lies on the diagonal.
function fitChart(title, units, points) {
  const range = extent(points.flatMap(([market, model]) => [market, model]));
  const axis = numberAxis(`Market, ${units}`, range);
  const { svg, x, y } = frame(title, axis, { ...axis, title: `Model, ${units}` });
  const diagonal = `M${x(axis.low)},${y(axis.low)}L${x(axis.high)},${y(axis.high)}`;
  const dots = points.map(([market, model, label]) => {
    const style = { r: 3, fill: COLOURS.blue, opacity: 0.6 };
    return shape("circle", { cx: x(market), cy: y(model), ...style }, shape("title", {}, label));
  });
  fill(svg, {}, [shape("path", { d: diagonal, stroke: "#8a97a5" }), dots]);
  return make("figure", {}, make("h3", {}, title), svg);
}
