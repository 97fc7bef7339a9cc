// The frame of the console: its header, and opening the view that the URL names.

import * as api from "./api.js";
import { showBanners } from "./banners.js";
import { catalogue, load } from "./catalogue.js";
import { field, fill, h, note, problem } from "./dom.js";
import { follow } from "./feed.js";
import { isChinese, t } from "./language.js";
import { MapView } from "./map.js";
import * as state from "./state.js";
import * as explore from "./views/explore.js";
import * as exposure from "./views/exposure.js";
import * as live from "./views/live.js";
import * as planning from "./views/planning.js";
import * as store from "./views/store.js";
import * as user from "./views/user.js";

const { document } = globalThis;

const VIEWS = { explore, live, user, exposure, planning, store };
const [header, panel, stage] = ["header", "panel", "map"].map((id) => document.getElementById(id));
const viewName = () => Object.hasOwn(VIEWS, state.get("view")) ? state.get("view") : "explore";
let map, closing, failure;

function showHeader() {
  document.documentElement.lang = isChinese() ? "zh-CN" : "en";
  document.title = `${t(viewName())} · preshake`;
  const key = h("input", { type: "password", autocomplete: "off", size: 30 });
  const onsubmit = () => {
    api.setKey(key.value);
    location.reload();
  };
  const buttons = [
    h("button", { class: "primary" }, t("save")),
    h("button", { type: "button", onclick: () => dialog.close() }, t("close")),
  ];
  const dialog = h(
    "dialog",
    {},
    h(
      "form",
      { method: "dialog", onsubmit },
      field("keyHelp", key),
      h("div", { class: "row" }, buttons),
    ),
  );
  const tabs = Object.keys(VIEWS).map((view) => {
    // The link is made afresh, since a view may have added to the state.
    const renew = (event) => event.target.href = state.link({ view, sort: "", q: "" });
    const current = view === viewName() && "page";
    return h("a", { href: state.link({ view }), "aria-current": current, onclick: renew }, t(view));
  });
  const other = isChinese() ? "en" : "zh";
  const focused = [...header.querySelectorAll("a, button")].indexOf(document.activeElement);
  fill(
    header,
    h("h1", {}, "preshake"),
    h("nav", {}, tabs, h("a", { href: "/docs" }, "API")),
    h(
      "button",
      { lang: other, onclick: () => state.go({ lang: other }) },
      isChinese() ? "English" : "中文",
    ),
    h("button", { onclick: () => dialog.showModal() }, t("key"), api.hasKey() && " ✓"),
    dialog,
  );
  header.querySelectorAll("a, button")[focused]?.focus();
}

function open() {
  showHeader();
  const view = VIEWS[viewName()];
  document.body.classList.toggle("alone", !map || Boolean(view.withoutMap));
  if (!map) {
    const again = h("button", { onclick: () => location.reload() }, t("retry"));
    return fill(panel, failure ? [problem(failure), again] : note(t("loading")));
  }
  closing?.abort();
  closing = new AbortController();
  stage.ariaLabel = t("map");
  map.onPick = null;
  map.show({});
  fill(panel);
  view.open({ panel, map, signal: closing.signal });
  if (catalogue.stations.some((it) => it.invented)) panel.append(note(t("invented")));
  showBanners();
}

addEventListener("hashchange", open);
open();
try {
  await load();
  document.body.classList.remove("alone");
  map = new MapView(stage, catalogue.settings);
  follow();
  setInterval(showBanners, 200);
} catch (error) {
  failure = error;
}
open();
