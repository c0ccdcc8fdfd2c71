// The counterparties: their list, and the exposure and limits of the chosen one.

const STATUSES = { within: "Within", breach: "Breach", no_limit: "No limit", unknown: "Unknown" };
const quantiles = Object.keys(run.netting_sets[0]?.peak_pfe ?? {});
// Tables show PFE at the limits' quantile, or else at the highest.
const quantile = run.limits ? quantiles.find((key) => Number(key) === run.limits.quantile) : quantiles.at(-1);
const peakTitle = `Peak PFE ${level(quantile)}`;

const parties = new Map(run.counterparties.map((party) => [party.id, { ...party, sets: [] }]));
for (const set of run.netting_sets) parties.get(set.counterparty).sets.push(set);
for (const limits of run.limits?.counterparties ?? []) {
  parties.set(limits.id, { id: limits.id, sets: [], ...parties.get(limits.id), limits });
}

// Any use of a limit of 0 is infinite.
const useOf = (row) => row.use ?? (row.breach ? Infinity : 0);
const highestUse = ({ limits }) =>
  limits.buckets.length ? Math.max(...limits.buckets.map(useOf)) : limits.status === "unknown" ? 1e9 : -1;

function gauge(use, doubtful) {
  const text = (Number.isFinite(use) ? percent(use) : "No room") + (doubtful ? "?" : "");
  const kind = use > 1 ? "over" : use > 0.8 ? "near" : "";
  return make("span", { class: `gauge ${kind}`, style: `--use:${100 * Math.min(use, 1)}%` }, text);
}

const peakColumns = (dated) =>
  quantile === undefined
    ? []
    : [
        { title: peakTitle, value: (row) => row.peak_pfe?.[quantile], format: money },
        dated && minor({ title: "±", value: (row) => row.peak_pfe_se?.[quantile], format: money }),
        dated && minor({ title: "On", value: (row) => row.peak_pfe_date?.[quantile] ?? "", format: String }),
      ].filter(Boolean);

function partyListing() {
  const status = ({ limits }) => STATUSES[limits.status];
  const use = {
    title: "Limit used",
    value: highestUse,
    format: (value, party) => (party.limits.buckets.length ? gauge(value) : status(party)),
  };
  const hasPfe = run.counterparties.some((party) => party.peak_pfe?.[quantile] != null);
  const columns = [
    textColumn("Counterparty", "id", (party) => go("counterparty", party.id)),
    ...(run.limits ? [use] : []),
    ...(hasPfe ? peakColumns(true) : []),
    ...adjustmentColumns(["cva"]),
    ...(run.wrong_way ? [numberColumn("Wrong way in CVA", "wrong_way_effect")] : []),
    numberColumn("NPV", "npv"),
  ];
  const order = run.limits ? ["Limit used", -1] : hasPfe ? [peakTitle, -1] : ["CVA", 1];
  return new Listing(columns, [...parties.values()], order[0], "Find a counterparty", order[1]);
}

function setListing(rows, ...leading) {
  const columns = [
    textColumn("Netting set", "id", (set) => go("set", set.id)),
    ...leading.map(minor),
    minor(schemeColumn),
    ...peakColumns(rows.some((set) => set.peak_pfe_date)),
    ...adjustmentColumns(["cva"]),
    numberColumn("NPV", "npv"),
    numberColumn("EEPE", "eepe"),
    numberColumn("Trades", "trades", whole),
  ];
  return new Listing(columns, rows, "CVA", "Find a netting set");
}

function limitTable(rows) {
  const columns = [
    textColumn("Tenors", "bucket"),
    { title: "Used", value: useOf, format: (use, row) => gauge(use, row.within_noise) },
    numberColumn("Limit", "limit"),
    numberColumn(peakTitle, "pfe"),
    minor(numberColumn("±", "pfe_se")),
    minor({ title: "On", value: (row) => row.date ?? "", format: String }),
  ];
  const doubt = rows.some((row) => row.within_noise) && note("? PFE is within 2 standard errors of the limit.");
  return block("Limits", plainTable(columns, rows), doubt);
}

function partyChart(party, series) {
  const lines = [{ label: "EE", colour: COLOURS.blue, values: series.expected_exposure }];
  if (quantile) lines.unshift({ label: `PFE ${level(quantile)}`, colour: COLOURS.red, values: series[`pfe ${quantile}`] });
  const day = (date) => (date ? (Date.parse(date) - Date.parse(run.valuation_date)) / DAY_MS : Infinity);
  const limits = party.limits?.buckets.map((row) => ({ until: day(row.end), amount: row.limit }));
  const spiky = party.sets.some((set) => set.scheme !== "none");
  const units = `${run.currency}, not discounted`;
  return profileChart("Exposure", units, run.valuation_date, series.day, lines, { spiky, limits });
}

function wrongWayNote(entry) {
  if (!entry.wrong_way_effect) return false;
  const without = money(entry.cva_without_wrong_way);
  const effect = `${money(entry.wrong_way_effect)} ± ${money(entry.wrong_way_effect_se)}`;
  return note(`CVA is ${money(entry.cva)} with wrong-way risk and ${without} without: an effect of ${effect}.`);
}

function whyNoProfile(party) {
  if (party.failed_netting_sets || party.sets.length === 0) {
    return "A netting set failed, so the counterparty has no PFE, and no limit is checked.";
  }
  return party.sets.length > 1 && !party.series
    ? "This result has no profile of the counterparty as a whole."
    : "Nothing is due after today, so it has no exposure.";
}

async function partySection(party) {
  const source = party.series ? party : party.sets.find((set) => set.series.includes("expected_exposure"));
  const series = source?.dates > 1 && (await unpack(source));
  const facts = [
    counted(party.sets.length, "netting set"),
    party.eepe != null && `EEPE ${money(party.eepe)} ± ${money(party.eepe_se)}`,
    party.limits?.status === "no_limit" && "it has no limit",
  ];
  const tenors = [textColumn("Tenors", "bucket"), ...peakColumns(true), numberColumn("Peak EE", "peak_ee")];
  return [
    make("h2", {}, `Counterparty ${party.id}`),
    note(`${facts.filter(Boolean).join(" · ")}. ${series ? ZOOM_HINT : whyNoProfile(party)}`),
    wrongWayNote(party),
    grid(
      series && partyChart(party, series),
      make(
        "div",
        {},
        party.limits?.buckets.length > 0 && limitTable(party.limits.buckets),
        series && party.by_tenor && block("Peaks by tenor", plainTable(tenors, party.by_tenor)),
      ),
    ),
    party.sets.length > 0 && block("Its netting sets", setListing(party.sets).node),
  ];
}
