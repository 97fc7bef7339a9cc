// What the store holds, fetched once and shared by the views.

import * as api from "./api.js";
import { field, h } from "./dom.js";
import { isChinese } from "./language.js";
import * as state from "./state.js";

export const catalogue = { settings: null, regions: [], stations: [], users: [], byId: new Map() };

export async function load() {
  const settings = await api.json("console");
  const [regions, epochs, users] = await Promise.all(
    ["regions", "stations", "users"].map((it) => api.all(it)),
  );
  const now = Date.now();
  const stations = epochs.filter((it) =>
    it.in_service && !(Date.parse(it.start_time) > now) && !(Date.parse(it.end_time) <= now)
  );
  Object.assign(catalogue, { settings, regions, stations, users, byId: new Map() });
  users.forEach(remember);
}

/** Also notes `at`, a place for its mark: for a line or an area, the middle vertex. */
export function remember(user) {
  const numbers = user.geometry?.coordinates.flat(Infinity) ?? [user.lon, user.lat];
  const middle = 2 * Math.floor(numbers.length / 4);
  const known = catalogue.byId.get(user.id) ?? user;
  catalogue.byId.set(
    user.id,
    Object.assign(known, user, { at: [numbers[middle + 1], numbers[middle]] }),
  );
}

export const regionNamed = (name) => catalogue.regions.find((it) => it.name === name);
export const actionText = (text) => isChinese() && catalogue.settings.actions_zh[text] || text;
export const chosenUser = () =>
  catalogue.byId.get(state.get("user")) ??
    (catalogue.users.length === 1 ? catalogue.users[0] : null);

/** Suggests the first matches only, since there may be many thousands. */
export function userPicker() {
  const list = h("datalist", { id: "users" });
  const suggest = (text) => {
    const found = catalogue.users.filter((it) =>
      `${it.id} ${it.name}`.toLowerCase().includes(text)
    );
    list.replaceChildren(...found.slice(0, 50).map((it) => h("option", { value: it.id }, it.name)));
  };
  suggest("");
  const input = h("input", {
    list: "users",
    value: chosenUser()?.id ?? state.get("user"),
    autocomplete: "off",
    oninput: () => suggest(input.value.toLowerCase()),
    onchange: () => state.go({ user: input.value.trim() }),
  });
  return [field("pickUser", input, true), list];
}

export const whyNoUser = () => state.get("user") ? "noSuchUser" : "chooseUser";
