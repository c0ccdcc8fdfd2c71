// The section of one netting set.

function profileCharts(set, series) {
  const chart = (title, units, lines, scheme = "none") => {
    const options = scheme === "none" ? {} : { spiky: true, marks: series.spike };
    return profileChart(title, units, run.valuation_date, series.day, lines, options);
  };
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
    return chart(title, discounted, lines, scheme);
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
  const capital = [
    line("EAD", COLOURS.blue, `ead ${set.scheme}`),
    line("Capital", COLOURS.green, `capital ${set.scheme}`),
  ];
  const others = Object.keys(set.schemes).filter((scheme) => scheme !== set.scheme);
  return [
    exposure(set.scheme),
    pfe.length > 0 &&
      chart(`Potential future exposure: ${SCHEMES[set.scheme]}`, `${run.currency}, not discounted`, pfe, set.scheme),
    ...others.reverse().map(exposure),
    margins.length > 0 && chart("Expected margin", discounted, margins),
    capital[0].values && chart(`Expected EAD and capital: ${SCHEMES[set.scheme]}`, discounted, capital),
  ];
}

function spikeTable(set) {
  const { count, cva, largest } = set.spikes;
  const date = (key) => (spike) => dateOf(run.valuation_date, spike[key]);
  const columns = [
    { title: "From", value: date("first") },
    minor({ title: "To", value: date("last") }),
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

async function setSection(set) {
  const series = await unpack(set);
  const matured = set.matured_trades.length;
  const margin = set.initial_margin;
  const facts = [
    counted(set.trades, "trade") + (matured ? ` (${whole(matured)} matured)` : ""),
    `NPV ${money(set.npv)}`,
    `EEPE ${money(set.eepe)}` + ("eepe_se" in set ? ` ± ${money(set.eepe_se)}` : ""),
    margin && `SIMM today ${money(margin.collected)} to collect and ${money(margin.posted)} to post`,
  ];
  const schemes = Object.entries(set.schemes).map(([scheme, figures]) => ({ scheme, ...figures }));
  const live = set.dates > 1;
  const hint = live ? ZOOM_HINT : "Nothing is due after today, so it has no exposure.";
  return [
    make("h2", {}, `Netting set ${set.id}`),
    note(`${facts.filter(Boolean).join(" · ")}. ${hint}`),
    wrongWayNote(set),
    grid(
      live && profileCharts(set, series),
      block(
        "Adjustments by collateral",
        plainTable([schemeColumn, ...adjustmentColumns(["cva", "dva"])], schemes),
        note(`Its own terms: ${SCHEMES[set.scheme]}.`),
      ),
      live && set.spikes && spikeTable(set),
      set.trades > 0 && tradeTable(set.top_trades),
    ),
  ];
}
