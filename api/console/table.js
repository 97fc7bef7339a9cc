// A table that sorts, searches and pages, so that only a few rows are ever in the page.

import { fill, h, note } from "./dom.js";
import { t } from "./language.js";
import * as state from "./state.js";

const PAGE = 50;
const order = new Intl.Collator(undefined, { numeric: true }).compare;

/** A column has a `word`, the `value` by which it sorts, and optionally a `cell` to show. */
export function table(columns, { sort = "", text, remember = false } = {}) {
  let [rows, matching, start] = [[], [], 0];
  let [by, wanted] = remember ? [state.get("sort") || sort, state.get("q")] : [sort, ""];
  const [body, footer, count] = [
    h("tbody"),
    h("div", { class: "row" }),
    h("span", { class: "soft grow" }),
  ];
  const heads = columns.map(({ word }) => {
    const onclick = () => change(by === word ? `-${word}` : word, wanted);
    return h("th", { scope: "col" }, h("button", { onclick }, t(word)));
  });
  const pagers = [["previous", -PAGE], ["next", PAGE]].map(([word, step]) =>
    h("button", { onclick: () => turn(start + step) }, t(word))
  );
  const oninput = (event) => change(by, event.target.value);
  const search = text &&
    h("input", {
      type: "search",
      class: "grow",
      placeholder: t("search"),
      "aria-label": t("search"),
      value: wanted,
      oninput,
    });

  function change(newBy, newWanted) {
    [by, wanted, start] = [newBy, newWanted, 0];
    if (remember) state.keep({ sort: by, q: wanted });
    show(rows);
  }

  function show(newRows) {
    const [sign, needle] = [by.startsWith("-") ? -1 : 1, wanted.trim().toLowerCase()];
    const at = columns.findIndex(({ word }) => word === by.replace("-", ""));
    rows = newRows;
    matching = needle ? rows.filter((it) => text(it).toLowerCase().includes(needle)) : [...rows];
    if (at >= 0) {
      matching.sort((one, other) => {
        const [a, b] = [columns[at].value(one), columns[at].value(other)];
        if (a == null || b == null) return (a == null) - (b == null);
        return sign * (typeof a === "string" ? order(a, b) : a - b);
      });
    }
    heads.forEach((head, index) =>
      head.ariaSort = index !== at ? null : sign > 0 ? "ascending" : "descending"
    );
    turn(start < matching.length ? start : 0);
  }

  function turn(to = start) {
    start = to;
    const shown = matching.slice(start, start + PAGE);
    fill(
      body,
      shown.map((row) => h("tr", {}, columns.map((it) => h("td", {}, (it.cell ?? it.value)(row))))),
    );
    if (!shown.length) {
      fill(body, h("tr", {}, h("td", { colspan: columns.length }, note(t("nothing")))));
    }
    footer.hidden = matching.length <= PAGE;
    count.textContent = t("rows", start + 1, start + shown.length, matching.length);
    [pagers[0].disabled, pagers[1].disabled] = [!start, start + PAGE >= matching.length];
  }

  const grid = h(
    "div",
    { class: "scroll" },
    h("table", {}, h("thead", {}, h("tr", {}, heads)), body),
  );
  const element = h(
    "div",
    {},
    search && h("div", { class: "row" }, search),
    grid,
    fill(footer, count, pagers),
  );
  return { element, show, refresh: () => turn() };
}
