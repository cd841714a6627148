/** Calls to the server. Addresses are relative to the page, which may sit behind a path prefix. */

import { currentToken } from "./session.js";

export const SERVER = new URL(".", location.href);

export class ApiError extends Error {
  /** `status` is 0 where no answer came. */
  constructor(status, title, detail) {
    super(detail);
    this.status = status;
    this.title = title;
  }
}

// The server speaks to programs, and names fields as they do.
const FIELDS = {
  add_keys: "the list",
  add_segment_values: "the segments",
  expected_participants: "the expected participants",
  grace_hours: "the time for late reports",
  key_noun: "the word for one key",
  max_pairs: "the cap",
  retention_days: "the time to keep reports",
  smallest_amount: "“smallest amount”",
  weight_range: "the range",
};

export const withFieldNames = (text) =>
  text
    .replace(/^\w+ needs max_pairs.*/, "this way of adding noise needs a cap, automatic or fixed")
    .replace(/\b[a-z]+(?:_[a-z]+)+\b/g, (name) => FIELDS[name] ?? name);

const sentence = (text) =>
  withFieldNames(text)
    .replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase())
    .replace(/\.?$/, ".");

async function refusal(response) {
  const problem = await response.json().catch(() => null);
  // A proxy in front of the server answers with pages of its own.
  return typeof problem?.detail === "string"
    ? new ApiError(response.status, problem.title, sentence(problem.detail))
    : new ApiError(response.status, "The request failed", `The answer was ${response.status}.`);
}

async function call(method, path, { query = {}, body, signal, read = (found) => found.json() }) {
  const url = new URL(`v1/${path}`, SERVER);
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values].flat()) {
      if ((value ?? "") !== "") url.searchParams.append(name, value);
    }
  }
  const token = currentToken();
  // fetch would refuse such a header with the same error as for a dead network.
  if (!/^[ -~]+$/.test(token)) throw new ApiError(401, "Not a token", "That is not a token.");
  const headers = { Authorization: `Bearer ${token}` };
  if (body) headers["Content-Type"] = "application/json";
  const options = { method, headers, body: JSON.stringify(body), signal, cache: "no-store" };

  let response;
  try {
    response = await fetch(url, options);
    if (response.ok) return await read(response);
  } catch {
    signal?.throwIfAborted();
    const advice = "Check that it is running and that you are online.";
    throw new ApiError(0, "The server did not answer", advice);
  }
  const error = await refusal(response);
  if (error.status === 401 && token === currentToken()) dispatchEvent(new Event("tokenrefused"));
  throw error;
}

export const get = (path, query, signal) => call("GET", path, { query, signal });

export const getFile = (path, query, signal) =>
  call("GET", path, { query, signal, read: (response) => response.blob() });

export const post = (path, body) => call("POST", path, { body });

/** Null if it exists already. The server answers 200 where it has the same settings, or else 409. */
export async function create(path, body) {
  const read = (response) => (response.status === 201 ? response.json() : null);
  try {
    return await call("POST", path, { body, read });
  } catch (error) {
    if (error.status === 409) return null;
    throw error;
  }
}

export const patch = (path, body) => call("PATCH", path, { body });

export const remove = (path, query) => call("DELETE", path, { query, read: () => null });

export const collectionPath = (id, route) =>
  `collections/${encodeURIComponent(id)}${route ? `/${route}` : ""}`;

/** `read(route, query)` gets one of a collection's documents. */
export const reader =
  ({ id }, signal) =>
  (route, query) =>
    get(collectionPath(id, route), query, signal);
