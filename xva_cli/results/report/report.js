// The sections of the page.

const run = JSON.parse(document.getElementById("data").textContent);
const SCHEMES = { none: "No collateral", vm: "VM", vm_im: "VM and IM" };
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
    ...(withErrors.includes(name) ? [numberColumn("±", `${name}_se`)] : []),
  ]);
const figureColumns = [
  numberColumn("NPV", "npv"),
  ...adjustmentColumns(["cva", "dva"]),
  ...(run.wrong_way ? [numberColumn("Wrong-way part of CVA", "wrong_way_effect")] : []),
];
const schemeColumn = { title: "Collateral", value: (row) => SCHEMES[row.scheme] };

function open(id) {
  showDetail(sets.get(id)).then(() => document.getElementById("detail").scrollIntoView());
}

function showAlerts() {
  const failed = run.failed ?? [];
  const title = `Incomplete: the totals leave out ${counted(failed.length, "netting set")} that failed`;
  const reasons = failed.map((set) => make("li", {}, `${set.id}: ${set.error}`));
  show(
    "alerts",
    failed.length > 0 &&
      make("div", { class: "alert failed" }, make("strong", {}, title), make("ul", {}, reasons)),
    run.warnings.map((text) => make("p", { class: "alert" }, `Warning: ${text}`)),
  );
}

function showTotals() {
  const trades = run.netting_sets.reduce((sum, set) => sum + set.trades, 0);
  const size = `${counted(sets.size, "netting set")}, ${counted(trades, "trade")}`;
  const card = (name) => {
    let under = name === "npv" ? size : `± ${money(run.total[`${name}_se`])}`;
    if (name === "cva" && run.wrong_way) {
      under += `; ${money(run.total.cva_without_wrong_way)} without wrong-way risk`;
    }
    const figure = make("strong", {}, money(run.total[name]));
    return make("div", {}, note(`${name.toUpperCase()}, ${run.currency}`), figure, note(under));
  };
  show("headline", run.headline.slice(run.headline.indexOf(": ") + 2));
  show("totals", ["npv", ...run.adjustments].map(card));
}

function showBook() {
  const quantiles = Object.keys(run.netting_sets[0]?.peak_pfe ?? {});
  const setColumns = [
    textColumn("Netting set", "id", (set) => open(set.id)),
    textColumn("Counterparty", "counterparty"),
    schemeColumn,
    numberColumn("Trades", "trades", whole),
    ...figureColumns,
    numberColumn("EEPE", "eepe"),
    ...quantiles.map((key) => ({
      title: `Peak PFE ${level(key)}`,
      value: (set) => set.peak_pfe[key],
      format: money,
    })),
  ];
  const narrow = (row) => {
    listings.sets.only("counterparty", row.id);
    tabs.press("sets");
  };
  const nameColumns = [
    textColumn("Counterparty", "id", narrow),
    numberColumn("Netting sets", "netting_sets", whole),
    ...figureColumns,
  ];
  const listings = {
    sets: new Listing(setColumns, run.netting_sets, "CVA", "Find a netting set or counterparty"),
    names: new Listing(nameColumns, run.counterparties, "CVA", "Find a counterparty"),
  };
  const tabs = switcher({ sets: "By netting set", names: "By counterparty" }, "sets", (chosen) => {
    for (const [key, listing] of Object.entries(listings)) listing.node.hidden = key !== chosen;
  });
  show(
    "book",
    make("h2", {}, "Book"),
    tabs.node,
    Object.values(listings).map((listing) => listing.node),
    note(`In ${run.currency}. Costs are negative; ± is one standard error. Click a name to see more.`),
  );
}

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

function profileCharts(set, series) {
  const chart = (title, units, lines, marks) =>
    profileChart(title, units, run.valuation_date, series.day, lines, marks);
  const discounted = `${run.currency}, discounted`;
  const line = (label, colour, name, dash) => ({
    label,
    colour,
    dash,
    values: series[name],
    errors: series[`${name} se`],
  });
  const exposure = (scheme) => {
    const lines = [line("EPE", COLOURS.blue, `epe ${scheme}`), line("ENE", COLOURS.orange, `ene ${scheme}`)];
    const title = `Expected exposure: ${SCHEMES[scheme]} (bands of 2 standard errors)`;
    return chart(title, discounted, lines, scheme === "none" ? null : series.spike);
  };
  const names = set.series.filter((name) => name.startsWith("pfe ")).reverse();
  const pfe = names.map((name, rank) =>
    line(`PFE ${level(name.slice(4))}`, `hsl(${4 + 330 * (rank / names.length)} 65% 42%)`, name),
  );
  const margins = [
    line("VM held", COLOURS.green, "expected_vm"),
    line("IM collected", COLOURS.blue, "expected_im_collected"),
    line("IM posted", COLOURS.orange, "expected_im_posted", "4 3"),
  ].filter((margin) => margin.values);
  const others = Object.keys(set.schemes).filter((scheme) => scheme !== set.scheme);
  return [
    exposure(set.scheme),
    pfe.length > 0 &&
      chart(`Potential future exposure: ${SCHEMES[set.scheme]}`, `${run.currency}, not discounted`, pfe),
    ...others.reverse().map(exposure),
    margins.length > 0 && chart("Expected margin", discounted, margins),
  ];
}

function spikeTable(set) {
  const { count, cva, largest } = set.spikes;
  const date = (key) => (spike) => dateOf(run.valuation_date, spike[key]);
  const columns = [
    { title: "From", value: date("first") },
    { title: "To", value: date("last") },
    numberColumn("EPE before", "before"),
    numberColumn("Peak EPE", "epe"),
    numberColumn("CVA", "cva"),
  ];
  const share = set.cva ? `, with ${percent(cva / set.cva)} of the CVA` : "";
  const meaning = "A spike lasts from a payment until collateral has caught up with it.";
  const summary = note(`${meaning} The grid sees ${counted(count, "spike")}${share}.`);
  return block("Costliest spikes", summary, count > 0 && plainTable(columns, largest));
}

function tradeTable(trades, ...leading) {
  const allocated = trades.some((trade) => "cva" in trade);
  const columns = [textColumn("Trade", "id"), ...leading, numberColumn("NPV", "npv")];
  return block(
    allocated ? "Trades with the largest share of CVA" : "Trades with the largest value",
    plainTable(allocated ? [...columns, ...adjustmentColumns([])] : columns, trades),
    !allocated && note("A run with figures.allocation: true shares the adjustments among trades."),
  );
}

let wanted = null;

async function showDetail(set) {
  wanted = set;
  const series = await unpack(set);
  if (wanted !== set) return;
  const matured = set.matured_trades.length;
  const margin = set.initial_margin;
  const facts = [
    `Counterparty ${set.counterparty}`,
    counted(set.trades, "trade") + (matured ? ` (${whole(matured)} matured)` : ""),
    `NPV ${money(set.npv)}`,
    margin && `SIMM today ${money(margin.collected)} to collect and ${money(margin.posted)} to post`,
  ];
  const schemes = Object.entries(set.schemes).map(([scheme, figures]) => ({ scheme, ...figures }));
  const live = set.dates > 1;
  const hint = live
    ? "Drag across a chart to zoom in, and click to zoom out."
    : "Nothing is due after today, so it has no exposure.";
  show(
    "detail",
    make("h2", {}, `Netting set ${set.id}`),
    note(`${facts.filter(Boolean).join(" · ")}. ${hint}`),
    grid(
      live && profileCharts(set, series),
      block(
        "Adjustments by collateral",
        plainTable([schemeColumn, ...adjustmentColumns(["cva", "dva"])], schemes),
        note(`Its own terms: ${SCHEMES[set.scheme]}.`),
      ),
      live && set.spikes && spikeTable(set),
    ),
    set.trades > 0 && tradeTable(set.top_trades),
  );
}

function showContributors() {
  const ranking = (title, first, rows) => {
    const top = bySize(rows).slice(0, 10);
    const bar = (cva) => make("span", { class: "bar", style: `width:${(100 * cva) / top[0].cva || 0}%` });
    const share = (cva) => percent(run.total.cva ? cva / run.total.cva : null);
    const columns = [numberColumn("CVA", "cva"), numberColumn("Share", "cva", share)];
    return block(title, plainTable([first, ...columns, numberColumn("", "cva", bar)], top));
  };
  const owner = textColumn("Netting set", "netting_set", (trade) => open(trade.netting_set));
  show(
    "contributors",
    make("h2", {}, "Top contributors"),
    grid(
      ranking("Counterparties", textColumn("Counterparty", "id"), run.counterparties),
      ranking("Netting sets", textColumn("Netting set", "id", (set) => open(set.id)), run.netting_sets),
    ),
    tradeTable(run.top_trades, owner),
  );
}

const digits = formatter({ maximumSignificantDigits: 5 });

function g2Parameters(model) {
  const constants = ["a", "sigma", "b", "eta", "rho"].map((name) => `${name} ${digits(model[name])}`);
  const steps = Object.keys(model.gamma ?? {}).length;
  return `${constants.join(", ")}, ${steps ? `gamma in ${counted(steps, "step")}` : "flat volatility"}`;
}

function g2Fit(fit) {
  const error = fit.mean_vol_error_bp;
  const solved = fit.quotes.filter((quote) => quote.vol_error_bp != null);
  const unsolved = fit.quotes.length - solved.length;
  const label = (quote) => `${quote.expiry} into ${quote.tenor}, ${digits(quote.offset_bp)}bp`;
  const points = solved.map((quote) => [quote.market_vol_bp, quote.model_vol_bp, label(quote)]);
  const miss = (quote) => Math.abs(quote.relative_error);
  const columns = [
    { title: "Largest errors", value: label },
    numberColumn("Price error", "relative_error", percent),
    numberColumn("Market, bp", "market_vol_bp", decimals(1)),
    numberColumn("Model, bp", "model_vol_bp", decimals(1)),
  ];
  return [
    note(
      `G2++ on ${counted(fit.quote_count, "quote")}: ${g2Parameters(fit)}. ` +
        `Root mean square relative error ${cents(100 * fit.rmsre)}%` +
        (error == null ? "." : `; mean absolute error in normal volatility ${cents(error)}bp.`),
    ),
    ...Object.entries(fit.on_bounds).map(([name, side]) => note(`${name} sits on its ${side} bound.`)),
    unsolved > 0 && note(`The chart leaves out ${counted(unsolved, "quote")} with no implied volatility.`),
    grid(
      points.length > 0 && fitChart("Normal volatilities of the quotes", "bp", points),
      plainTable(columns, [...fit.quotes].sort((a, b) => miss(b) - miss(a)).slice(0, 10)),
    ),
  ];
}

const volatility = decimals(2, { style: "percent" });

function exchangeRates() {
  const prices = Object.entries(run.currencies).map(([name, entry]) => ({ pair: name + run.currency, ...entry }));
  const spots = [
    textColumn("Pair", "pair"),
    textColumn("Delivery", "spot_date"),
    numberColumn("Spot", "spot", formatter({ maximumSignificantDigits: 6 })),
  ];
  const steps = prices.flatMap(({ pair, fx_volatility }) =>
    Object.entries(fx_volatility).map(([until, step], place, all) => ({
      pair,
      until: place + 1 < all.length ? until : "the end",
      step,
    })),
  );
  const stepColumns = [textColumn("Pair", "pair"), textColumn("Until", "until"), numberColumn("Volatility", "step", volatility)];
  const quotes = [
    textColumn("Pair", "pair"),
    textColumn("Expiry", "expiry"),
    numberColumn("Market", "market_vol", volatility),
    numberColumn("Model", "model_vol", volatility),
  ];
  const names = [run.currency, ...Object.keys(run.currencies), ...prices.map(({ pair }) => pair)];
  const stated = (first, second) => run.correlations[first]?.[second];
  const matrix = names.map((name) => ({
    title: name,
    value: (row) => (row === name ? 1 : (stated(row, name) ?? stated(name, row) ?? 0)),
    format: cents,
  }));
  return [
    grid(
      block("FX spot rates", plainTable(spots, prices)),
      block("Instantaneous FX volatility", new Listing(stepColumns, steps, "Pair", "Find a pair").node),
      run.fx_options && block("FX options at the money", new Listing(quotes, run.fx_options, "Pair", "Find a pair").node),
    ),
    block("Correlations of 10Y rates and FX rates", plainTable([{ title: "", value: (row) => row }, ...matrix], names)),
  ];
}

function jointModel() {
  const rates = Object.entries({ [run.currency]: run, ...run.currencies }).map(([name, { calibration, model }]) =>
    block(`${name} rates`, calibration ? g2Fit(calibration) : note(`G2++ as given: ${g2Parameters(model)}.`)),
  );
  return [...rates, ...exchangeRates()];
}

function showCalibration() {
  const { calibration, sabr } = run;
  if (run.currencies) return show("calibration", make("h2", {}, "Calibration"), jointModel());
  show(
    "calibration",
    make("h2", {}, "Calibration"),
    calibration ? g2Fit(calibration) : note("G2++ was not calibrated in this run: the config gives the model."),
    sabr &&
      note(
        `SABR on ${counted(sabr.smiles.length, "smile")}, with shift ${sabr.shift} and beta ` +
          `${sabr.beta}. Root mean square relative error ${cents(100 * sabr.rmsre)}%.`,
      ),
  );
}

function showProvenance() {
  const { engine_s: engine, total_s: total } = run.timings;
  const facts = { file: run.file, ...run.attributes, seconds: `${cents(engine)} engine, ${cents(total)} total` };
  const rows = Object.entries(facts).filter(([key]) => key !== "warnings");
  const files = [
    textColumn("Input file", "name"),
    numberColumn("Bytes", "bytes", whole),
    { ...textColumn("SHA-256", "sha256"), wide: true },
  ];
  const halves = [rows.slice(0, Math.ceil(rows.length / 2)), rows.slice(Math.ceil(rows.length / 2))];
  show(
    "provenance",
    make("h2", {}, "Provenance"),
    grid(halves.map((half) => plainTable([textColumn("Run", 0), textColumn("", 1)], half))),
    block("Inputs", new Listing(files, run.input_files, "Input file", "Find a file").node),
    make("details", {}, make("summary", {}, "The config, with defaults filled in"), make("pre", {}, run.config)),
  );
}

showAlerts();
showTotals();
showBook();
showContributors();
showCalibration();
showProvenance();
if (sets.size > 0) showDetail(bySize(run.netting_sets)[0]);
