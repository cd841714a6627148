/** The address after `#`: a path, and a query that holds what a page has been set to show. */

export function currentRoute(hash = location.hash) {
  const [, path, query] = /^#?\/?([^?]*)\??(.*)$/.exec(hash);
  return { path, params: Object.fromEntries(new URLSearchParams(query)) };
}

export function link(path, params = {}) {
  const query = new URLSearchParams(Object.entries(params).filter(([, value]) => value));
  return `#/${path}${query.size ? `?${query}` : ""}`;
}

export const collectionLink = (id, tab, params) =>
  link(`collections/${id}${tab ? `/${tab}` : ""}`, params);

/** This page's address with some of its query changed. */
export function linkWith(changes) {
  const { path, params } = currentRoute();
  return link(path, { ...params, ...changes });
}

/** Notes a change that the page has already made, so that a reload or a copied link keeps it. */
export const remember = (changes) => history.replaceState(history.state, "", linkWith(changes));

/** A key's page opens over the page that is there, and has an entry in the history of its own. */
export function openKey(key) {
  history.pushState({ isKeyPage: true }, "", linkWith({ open: key }));
  dispatchEvent(new Event("keychange"));
}

export function leaveKey() {
  if (history.state?.isKeyPage) history.back();
  else remember({ open: null });
}

/** Whether a step in the history only opens or closes a key's page. */
export function changesOnlyKey({ oldURL, newURL }) {
  const below = (address) => {
    const { path, params } = currentRoute(new URL(address).hash);
    return link(path, { ...params, open: null });
  };
  return Boolean(oldURL) && below(oldURL) === below(newURL);
}

export const redraw = () => dispatchEvent(new Event("hashchange"));

let pendingWarnings = [];

/** What the page before asked this one to show. They are given once. */
export const takeWarnings = () => pendingWarnings.splice(0);

export function go(address, warnings = []) {
  pendingWarnings = warnings;
  // Setting `location.hash` would redraw a moment later, and a click could come in between.
  if (address !== location.hash) history.pushState(null, "", address);
  redraw();
}
