// The alert stream, followed on every view. It reconnects, and notices when it has gone quiet.

import * as api from "./api.js";

const RETRY_MS = 1000;

export const feed = Object.assign(new EventTarget(), {
  status: "connecting",
  heartbeat: null,
  /** For each event, each user's latest alert. */
  events: new Map(),
  skewMs: 0,
});

/** By the server's clock, since this device's may be wrong. */
export const now = () => Date.now() + feed.skewMs;
export const secondsLeft = (alert) => (Date.parse(alert.s_arrival) - now()) / 1000;
export const eventKey = (id, drill) => `${drill ? "drill" : "live"} ${id}`;
export const isCurrent = (alert) => Date.parse(alert.expires) > now();

export function take(alert) {
  const key = eventKey(alert.event_id, alert.drill);
  const told = feed.events.get(key) ?? feed.events.set(key, new Map()).get(key);
  const old = told.get(alert.user_id);
  if (old && Date.parse(old.issued_at) > Date.parse(alert.issued_at)) return;
  told.set(alert.user_id, alert);
  // A confirmed trigger goes on under the network's id.
  const earlier = new Set(alert.references.map((it) => it.id));
  for (const others of earlier.size ? feed.events.values() : []) {
    if (earlier.has(others.get(alert.user_id)?.id)) others.delete(alert.user_id);
  }
}

export async function follow() {
  let lastId = null;
  while (true) {
    const ending = new AbortController();
    let timer;
    const expect = (seconds) => {
      clearTimeout(timer);
      timer = setTimeout(() => ending.abort(), seconds * 1000);
    };
    try {
      expect(10);
      const headers = lastId ? { "Last-Event-ID": lastId } : {};
      const { body } = await api.request("stream", { headers, signal: ending.signal });
      for await (const lines of linesOf(body)) {
        for (const line of lines) {
          if (line.startsWith("data: ")) {
            const alert = JSON.parse(line.slice(6));
            take(alert);
            lastId = alert.id;
          } else if (line.startsWith(": ")) beat(JSON.parse(line.slice(2)));
        }
        expect(2 * (feed.heartbeat?.interval_s ?? 5) + 1);
        feed.dispatchEvent(new Event("change"));
      }
    } catch {
      // Whatever ended it, the banner below says so, and the next try may work.
    }
    clearTimeout(timer);
    feed.status = "lost";
    feed.dispatchEvent(new Event("change"));
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

function beat(heartbeat) {
  // A heartbeat that was held up would set the clock back, and promise more time than there is.
  const skewMs = Date.parse(heartbeat.time) - Date.now();
  feed.skewMs = feed.status === "open" ? Math.max(skewMs, feed.skewMs - 100) : skewMs;
  Object.assign(feed, { heartbeat, status: "open" });
  for (const [key, told] of feed.events) {
    if ([...told.values()].every((it) => Date.parse(it.expires) < now() - 3_600_000)) {
      feed.events.delete(key);
    }
  }
}

async function* linesOf(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  while (true) {
    const { value, done } = await reader.read();
    if (done) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    yield lines;
  }
}
