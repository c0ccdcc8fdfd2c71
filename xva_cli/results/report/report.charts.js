// Charts, as SVG.

const CHART = { width: 640, height: 230, left: 58, right: 14, top: 8, bottom: 36 };
const COLOURS = { blue: "#1f62a8", orange: "#d1701a", red: "#b3261e", green: "#23805c" };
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
  const months = [1, 3, 6, 12, 24, 60, 120, 240].find((count) => span / (30.4 * count) <= 8) ?? 600;
  const ticks = [];
  if (span < 62) {
    for (let day = low; day <= high; day += Math.ceil((span + 1) / 6)) {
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
      text({ x: x(value), y: base + 14 }, label),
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

// `lines` have a label, a colour, values by day, and perhaps `errors` or a `dash`.
// The days flagged in `marks` are ticked on the axis. Dragging zooms in, and a click zooms out.
function profileChart(title, units, today, days, lines, marks) {
  const figure = make("figure");
  const legend = make("div", { class: "legend" });

  function describe(place) {
    const key = (colour, label) => make("span", {}, make("i", { style: `background:${colour}` }), label);
    const reading = (line) => (place == null ? "" : ` ${brief(line.values[place])}`);
    const keys = lines.map((line) => key(line.colour, line.label + reading(line)));
    if (place != null) keys.push(make("span", {}, `on ${dateOf(today, days[place])}`));
    else if (marks?.some(Boolean)) keys.push(key("#8a97a5", "spike dates"));
    legend.replaceChildren(...keys);
  }

  function draw(first, last) {
    const places = Array.from({ length: last - first + 1 }, (_, count) => first + count);
    const edge = (line, side) => (place) => line.values[place] + 2 * side * (line.errors?.[place] ?? 0);
    const heights = lines.flatMap((line) => [-1, 1].flatMap((side) => places.map(edge(line, side))));
    const across = dateAxis("Date", today, [days[first], days[last]]);
    const { svg, x, y } = frame(title, across, numberAxis(units, extent([0].concat(heights))));
    const points = (height) =>
      places.map((place) => `${x(days[place]).toFixed(1)},${y(height(place)).toFixed(1)}`);
    const base = CHART.height - CHART.bottom;
    const ticks = places.filter((place) => marks?.[place]).map((place) => `M${x(days[place])},${base}v-6`);
    svg.append(shape("path", { d: ticks.join(""), stroke: "#8a97a5" }));
    for (const line of lines) {
      if (line.errors) {
        const outline = points(edge(line, 1)).concat(points(edge(line, -1)).reverse());
        svg.append(shape("polygon", { points: outline.join(" "), fill: line.colour, opacity: 0.2 }));
      }
      const style = { fill: "none", stroke: line.colour, "stroke-width": 1.3, "stroke-dasharray": line.dash };
      svg.append(shape("polyline", { points: points(edge(line, 0)).join(" "), ...style }));
    }

    const cursor = shape("rect", { y: CHART.top, height: base - CHART.top, opacity: 0.2 });
    let pressed = null;
    const nearest = (event) => {
      const box = svg.getBoundingClientRect();
      const at = ((event.clientX - box.left) / box.width) * CHART.width;
      const gap = (place) => Math.abs(x(days[place]) - at);
      return places.reduce((best, place) => (gap(place) < gap(best) ? place : best));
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
