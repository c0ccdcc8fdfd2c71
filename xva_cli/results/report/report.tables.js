// Elements, number formats and tables. Text only ever enters the page as text nodes.
"use strict";

const PAGE_ROWS = 10;

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null) node.setAttribute(key, value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

const make = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const note = (text) => make("p", { class: "note" }, text);

function formatter(options) {
  const format = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) => (value == null ? "n/a" : format.format(value));
}

const decimals = (digits, options = {}) =>
  formatter({ minimumFractionDigits: digits, maximumFractionDigits: digits, ...options });
const whole = decimals(0);
const cents = decimals(2);
const money = (value) => (value === 0 || Math.abs(value) >= 100 ? whole : cents)(value);
const percent = decimals(1, { style: "percent" });
const brief = formatter({ notation: "compact", maximumSignificantDigits: 3 });
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

// A column has a title and a `value` of a row. Numbers have a `format`; text may have `onclick`.
const textColumn = (title, key, onclick) => ({ title, value: (row) => row[key], onclick });
const numberColumn = (title, key, format = money) => ({ title, value: (row) => row[key], format });
// A narrow screen leaves such a column out, so that the first figures are in view.
const minor = (column) => ({ ...column, minor: true });
const classOf = (column) =>
  [!column.format && "text", column.wide && "wide", column.minor && "minor"].filter(Boolean).join(" ") || null;

function cell(column, row) {
  const value = column.value(row);
  if (column.format) return make("td", { class: classOf(column) }, value === undefined ? "" : column.format(value, row));
  const content = column.onclick
    ? make("button", { onclick: () => column.onclick(row) }, value)
    : value;
  return make("td", { class: classOf(column), title: value }, content);
}

function plainTable(columns, rows, header = (column) => [{}, column.title]) {
  const headers = columns.map((column) => {
    const [attributes, content] = header(column);
    return make("th", { class: classOf(column), ...attributes }, content);
  });
  const body = rows.map((row) => make("tr", {}, columns.map((column) => cell(column, row))));
  const head = make("thead", {}, make("tr", {}, headers));
  return make("div", { class: "scroll" }, make("table", {}, head, make("tbody", {}, body)));
}

// A table that sorts on a click on a title, searches its text columns, and shows a page at a time.
class Listing {
  constructor(columns, rows, sortedBy, searchLabel, direction = 1) {
    Object.assign(this, { columns, rows, page: 0, direction });
    this.sorted = columns.find((column) => column.title === sortedBy);
    this.input = make("input", {
      type: "search",
      placeholder: searchLabel,
      "aria-label": searchLabel,
      oninput: () => this.update({ page: 0 }),
    });
    this.pager = make("span", { class: "controls" });
    this.body = make("div");
    this.controls = make("div", { class: "controls" }, this.input, this.pager);
    this.controls.hidden = rows.length <= PAGE_ROWS;
    this.node = make("div", {}, this.controls, this.body);
    this.update();
  }

  matching() {
    const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
    const query = fold(this.input.value.trim());
    const texts = this.columns.filter((column) => !column.format);
    const found = (row) => texts.some((column) => fold(column.value(row)).includes(query));
    const { value, format } = this.sorted;
    const order = format
      ? (a, b) => Number((value(a) ?? 0) > (value(b) ?? 0)) - Number((value(a) ?? 0) < (value(b) ?? 0))
      : (a, b) => this.collator.compare(value(a), value(b));
    return this.rows.filter(found).sort((a, b) => this.direction * order(a, b));
  }

  collator = new Intl.Collator("en", { numeric: true });

  update(changes = {}) {
    Object.assign(this, changes);
    const rows = this.matching();
    const first = this.page * PAGE_ROWS;
    const shown = rows.slice(first, first + PAGE_ROWS);
    const header = (column) => {
      const active = column === this.sorted;
      const direction = active ? -this.direction : 1;
      const onclick = () => this.update({ sorted: column, direction, page: 0 });
      const order = this.direction > 0 ? "ascending" : "descending";
      return [{ "aria-sort": active ? order : null }, make("button", { onclick }, column.title)];
    };
    this.body.replaceChildren(plainTable(this.columns, shown, header));
    const turn = (label, step, possible) => {
      const onclick = () => this.update({ page: this.page + step });
      return make("button", { disabled: possible ? null : "", onclick }, label);
    };
    const last = first + shown.length;
    const range = rows.length ? `${whole(first + 1)}–${whole(last)} of ${whole(rows.length)}` : "";
    const turns = [turn("Previous", -1, first > 0), turn("Next", 1, last < rows.length)];
    this.pager.replaceChildren(...(rows.length > PAGE_ROWS ? turns : []), note(range || "None"));
  }
}

// Buttons of which one is pressed. `choices` maps each value to its label.
function switcher(choices, chosen, onchange) {
  const buttons = new Map();
  const press = (value) => {
    for (const [key, button] of buttons) button.setAttribute("aria-pressed", key === value);
    onchange(value);
  };
  for (const [value, label] of Object.entries(choices)) {
    buttons.set(value, make("button", { onclick: () => press(value) }, label));
  }
  press(chosen);
  return { press, node: make("div", { class: "controls" }, [...buttons.values()]) };
}
