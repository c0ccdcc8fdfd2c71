// The page: its alerts, totals and lists, the sections that start folded, and the way between them.

function showAlerts() {
  const box = (kind, title, lines, open) =>
    lines.length > 0 &&
    make(
      "details",
      { class: `alert ${kind}`, open: open ? "" : null },
      make("summary", {}, title),
      make("ul", {}, lines.map((line) => make("li", {}, line))),
    );
  const failed = (run.failed ?? []).map((set) => `${set.id}: ${set.error}`);
  const incomplete = `Incomplete: the totals leave out ${counted(failed.length, "netting set")} that failed`;
  const warnings = run.warnings.map((text) => `Warning: ${text}`);
  show(
    "alerts",
    box("failed", incomplete, failed, true),
    box("failed", `${counted(run.breaches.length, "limit")} breached or unchecked`, run.breaches, run.breaches.length <= 3),
    box("", counted(warnings.length, "warning"), warnings, warnings.length <= 3),
  );
}

function showTotals() {
  const trades = run.netting_sets.reduce((sum, set) => sum + set.trades, 0);
  const size = `${counted(sets.size, "netting set")}, ${counted(trades, "trade")}`;
  const card = (name) => {
    const under = name === "npv" ? size : `± ${money(run.total[`${name}_se`])}`;
    const figure = make("strong", {}, money(run.total[name]));
    return make("div", {}, note(`${name.toUpperCase()}, ${run.currency}`), figure, note(under));
  };
  show("headline", run.headline.slice(run.headline.indexOf(": ") + 2));
  show("totals", make("div", { class: "cards" }, ["npv", ...run.adjustments].map(card)), wrongWayNote(run.total));
}

// Returns the counterparty at the head of the list.
function showBook() {
  const listings = {
    names: partyListing(),
    sets: setListing(run.netting_sets, textColumn("Counterparty", "counterparty")),
  };
  const tabs = switcher({ names: "Counterparties", sets: "Netting sets" }, "names", (chosen) => {
    for (const [key, listing] of Object.entries(listings)) listing.node.hidden = key !== chosen;
  });
  show(
    "book",
    tabs.node,
    Object.values(listings).map((listing) => listing.node),
    note(`In ${run.currency}. Costs are negative; ± is one standard error. Click a name to see more.`),
  );
  return listings.names.matching()[0];
}

// The address names what is shown, as in #set=ID, so that it can be passed on.
function go(kind, id) {
  const address = `#${new URLSearchParams({ [kind]: id })}`;
  if (location.hash === address) follow();
  else location.hash = address;
}

let latest = 0;

async function follow(usual) {
  const asked = new URLSearchParams(location.hash.slice(1));
  const named = sets.get(asked.get("set")) ?? parties.get(asked.get("counterparty"));
  const party = named ? (parties.get(named.counterparty) ?? named) : usual;
  if (!party) return;
  const set = named?.counterparty != null ? named : sets.size === 1 && run.netting_sets[0];
  const turn = ++latest;
  const sections = await Promise.all([partySection(party), set ? setSection(set) : []]);
  if (turn !== latest) return;
  show("counterparty", ...sections[0]);
  show("detail", ...sections[1]);
  if (named) document.getElementById(named === set ? "detail" : "counterparty").scrollIntoView();
}

const fold = (id, title, ...content) =>
  show(id, make("details", {}, make("summary", {}, make("h2", {}, title)), ...content));

function showContributors() {
  const ranking = (title, first, rows) => {
    const top = bySize(rows).slice(0, 10);
    const bar = (cva) => make("span", { class: "bar", style: `width:${(100 * cva) / top[0].cva || 0}%` });
    const share = (cva) => percent(run.total.cva ? cva / run.total.cva : null);
    const columns = [numberColumn("CVA", "cva"), numberColumn("Share", "cva", share)];
    return block(title, plainTable([first, ...columns, minor(numberColumn("", "cva", bar))], top));
  };
  const owner = textColumn("Netting set", "netting_set", (trade) => go("set", trade.netting_set));
  fold(
    "contributors",
    "Top contributors",
    grid(
      ranking("Counterparties", textColumn("Counterparty", "id", (party) => go("counterparty", party.id)), run.counterparties),
      ranking("Netting sets", textColumn("Netting set", "id", (set) => go("set", set.id)), run.netting_sets),
    ),
    tradeTable(run.top_trades, minor(owner)),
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
  if (run.currencies) return fold("calibration", "Calibration", jointModel());
  fold(
    "calibration",
    "Calibration",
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
  fold(
    "provenance",
    "Provenance",
    grid(halves.map((half) => plainTable([textColumn("Run", 0), textColumn("", 1)], half))),
    block("Inputs", new Listing(files, run.input_files, "Input file", "Find a file").node),
    make("details", {}, make("summary", {}, "The config, with defaults filled in"), make("pre", {}, run.config)),
  );
}

showAlerts();
showTotals();
showContributors();
showCalibration();
showProvenance();
follow(showBook());
addEventListener("hashchange", () => follow());
