// What is on show lives in the URL's fragment, so that it can be bookmarked and shared.

const read = () => new URLSearchParams(location.hash.slice(1));

export const get = (name) => read().get(name) ?? "";

export function number(name, otherwise) {
  const value = parseFloat(get(name));
  return Number.isFinite(value) ? value : otherwise;
}

export function link(changes) {
  const state = read();
  for (const [name, value] of Object.entries(changes)) {
    if (value === "" || value == null) state.delete(name);
    else state.set(name, value);
  }
  return `#${state}`;
}

/** Records a change that the view has shown already. */
export const keep = (changes) => globalThis.history.replaceState(null, "", link(changes));

/** Opens the view afresh. */
export function go(changes) {
  location.hash = link(changes);
}
