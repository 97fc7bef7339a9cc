// What must be seen on every view: warnings, drills, and any reason not to trust the silence.

import { fill, h } from "./dom.js";
import { feed, isCurrent } from "./feed.js";
import { t } from "./language.js";
import * as state from "./state.js";

const { document } = globalThis;

let shown = "";

export function showBanners() {
  const faults = [];
  if (feed.status === "lost") faults.push(t("lost"));
  else if (feed.heartbeat) {
    const down = Object.entries(feed.heartbeat.feeds).filter(([, it]) => it !== "ok");
    if (down.length) faults.push(t("feedDown", down.map(([name]) => name).join(", ")));
    if (!feed.heartbeat.following_database) faults.push(t("noDatabase"));
  }
  const warnings = [];
  // One user's view shows that user's warning, and nobody else's.
  for (const [key, told] of state.get("view") === "user" ? [] : feed.events) {
    let latest = null;
    for (const it of told.values()) {
      if (it.type !== "cancel" && !(latest?.issued_at >= it.issued_at) && isCurrent(it)) {
        latest = it;
      }
    }
    if (latest) {
      const text = t(
        latest.drill ? "drillBanner" : "liveBanner",
        latest.event.magnitude.toFixed(1),
      );
      warnings.push({ text, drill: latest.drill, href: state.link({ view: "live", event: key }) });
    }
  }
  const top = warnings.reverse().sort((a, b) => a.drill - b.drill).slice(0, 3);
  // A screen reader would read it out again each time that it was set.
  if (shown === (shown = JSON.stringify([faults, top]))) return;
  fill(
    document.getElementById("banners"),
    faults.map((text) => h("p", { class: "fault" }, text)),
    top.map(({ text, drill, href }) => h("a", { href, class: drill && "drill" }, text)),
  );
}
