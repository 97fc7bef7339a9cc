// A table that sorts, searches and pages, so that only a few rows are ever in the page.

import * as api from "./api.js";
import { fill, h, note, problem, renew } from "./dom.js";
import { t } from "./language.js";
import * as state from "./state.js";

const LAST_OFFSET = 10_000;
const order = new Intl.Collator(undefined, { numeric: true }).compare;

/**
 * A column has a `word`, the `value` by which it sorts, and optionally a `cell` to show. The rows
 * are given to `show`. Or else the server keeps them: `show` is then given a function that fetches
 * a page, and a column's `by` is what the server sorts it by.
 */
export function table(columns, { sort = "", searchable, remember = false, size = 50 } = {}) {
  let [source, page, start] = [[], { items: [], total: 0 }, 0];
  let [by, wanted] = remember ? [state.get("sort") || sort, state.get("q")] : [sort, ""];
  const [body, count] = [h("tbody"), h("span", { class: "soft grow" })];
  const heads = columns.map(({ word, value, by: key, number }) => {
    const onclick = () => change(by === word ? `-${word}` : word, wanted);
    const title = value || key ? h("button", { onclick }, t(word)) : t(word);
    return h("th", { scope: "col", class: number && "number" }, title);
  });
  const pagers = [["previous", -size], ["next", size]].map(([word, step]) =>
    h("button", { onclick: () => (start += step, turn()) }, t(word))
  );
  const footer = h("div", { class: "row", hidden: true }, count, pagers);
  const search = searchable &&
    h("input", {
      type: "search",
      class: "grow",
      maxlength: 200,
      placeholder: t("search"),
      "aria-label": t("search"),
      value: wanted,
      oninput: (event) => change(by, event.target.value),
    });
  const across = (content) => h("tr", {}, h("td", { colspan: columns.length }, content));

  function change(newBy, newWanted) {
    [by, wanted, start] = [newBy, newWanted, 0];
    if (remember) state.keep({ sort: by, q: wanted });
    turn();
  }

  function pageOf(column, sign) {
    if (!Array.isArray(source)) {
      const sort = column?.by && `${sign < 0 ? "-" : ""}${column.by}`;
      return source({ search: wanted.trim(), sort, limit: size, offset: start });
    }
    const rows = !column ? source : source.toSorted((one, other) => {
      const [a, b] = [column.value(one), column.value(other)];
      if (a == null || b == null) return (a == null) - (b == null);
      return sign * (typeof a === "string" ? order(a, b) : a - b);
    });
    return { items: rows.slice(start, start + size), total: rows.length };
  }

  const turn = api.oneAtATime(async () => {
    const sign = by.startsWith("-") ? -1 : 1;
    const at = columns.findIndex(({ word }) => word === by.replace("-", ""));
    heads.forEach((head, index) =>
      head.ariaSort = index !== at ? null : sign > 0 ? "ascending" : "descending"
    );
    const offset = start = Math.max(start, 0);
    body.ariaBusy = "true"; // The last rows are dimmed, so they do not pass for the new ones.
    page = await pageOf(columns[at], sign);
    body.ariaBusy = null;
    if (offset && offset >= page.total) return (start = 0, turn());
    refresh();
    footer.hidden = page.total <= size;
    count.textContent = t("rows", offset + 1, offset + page.items.length, page.total);
    pagers[0].disabled = !offset;
    pagers[1].disabled = offset + size >= Math.min(page.total, LAST_OFFSET);
  }, (error) => {
    page = body.ariaBusy = null;
    footer.hidden = true;
    fill(body, across(problem(error)));
  });

  function refresh() {
    if (!page) return;
    const cells = (row) =>
      columns.map((it) => h("td", { class: it.number && "number" }, (it.cell ?? it.value)(row)));
    const rows = page.items.map((row) => h("tr", {}, cells(row)));
    renew(body, rows.length ? rows : across(note(t("nothing"))));
  }

  const grid = h("table", {}, h("thead", {}, h("tr", {}, heads)), body);
  const element = h(
    "div",
    {},
    search && h("div", { class: "row" }, search),
    h("div", { class: "scroll" }, grid),
    footer,
  );
  return { element, refresh, show: (rows) => (source = rows, turn()) };
}
