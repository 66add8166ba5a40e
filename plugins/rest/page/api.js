// Requests to the server. Addresses are relative, so that the page also works below a proxy's prefix.

/** @typedef {Record<string, string | number | boolean | string[]>} Query */

export class Problem extends Error {
  /**
   * @param {string} detail
   * @param {number} status 0 if no answer came
   * @param {boolean} isUnknown whether a write may have happened all the same
   */
  constructor(detail, status, isUnknown = false) {
    super(detail);
    this.status = status;
    this.isUnknown = isUnknown;
  }
}

/** @param {string} token kept until the tab closes; "" for none */
export function setToken(token) {
  sessionStorage.setItem("token", token);
}

export function hasToken() {
  return Boolean(sessionStorage.getItem("token"));
}

/** @param {Query} query */
export function queryText(query) {
  const parameters = new URLSearchParams();
  for (const [key, value] of Object.entries(query)) {
    for (const each of Array.isArray(value) ? value : value === "" ? [] : [value]) {
      parameters.append(key, String(each));
    }
  }
  return String(parameters) && `?${parameters}`;
}

/**
 * @param {string} path
 * @param {Query} query
 * @param {RequestInit} options
 */
export async function request(path, query, options) {
  const token = sessionStorage.getItem("token");
  const headers = {
    ...(token ? { Authorization: `Bearer ${token}` } : {}),
    ...options.headers,
    ...(options.body ? { "Content-Type": "application/json" } : {}),
  };
  const response = await fetch(`api/v1/${path}${queryText(query)}`, { ...options, headers }).catch(() => {
    throw new Problem("the server did not answer", 0, true);
  });
  if (!response.ok) {
    const problem = await response.json().catch(() => ({
      detail: `HTTP status ${response.status}`,
      cause: "unknown_outcome",
    }));
    throw new Problem(problem.detail, response.status, problem.cause === "unknown_outcome");
  }
  return response;
}

/** @param {number} seconds */
export function patience(seconds) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), seconds * 1000);
  return controller.signal;
}

/**
 * @param {string} path
 * @param {Query} [query]
 * @returns {Promise<any>}
 */
export async function get(path, query = {}) {
  return (await request(path, query, { signal: patience(10) })).json();
}

/**
 * For what a view needs once: it outlasts a loss of the server.
 * @param {AbortSignal} signal ends it
 * @param {string} path
 * @param {Query} [query]
 * @returns {Promise<any>}
 */
export async function getInTheEnd(signal, path, query) {
  for (;;) {
    try {
      return await get(path, query);
    } catch (error) {
      if (signal.aborted || (error instanceof Problem && error.status >= 400 && error.status < 500)) {
        throw error;
      }
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} body
 * @param {Query} [query]
 * @returns {Promise<any>}
 */
export async function send(method, path, body, query = {}) {
  // A browser may hold a request back, or send it twice. With a ticket the server takes it only once, and only now.
  const asked = request("server", {}, { signal: patience(3) }).then((answer) => answer.json());
  const { ticket } = await asked.catch((error) => {
    throw new Problem(`${error.message}; nothing was sent`, error.status);
  });
  const headers = { "Hwtree-Ticket": ticket };
  return (await request(path, query, { method, headers, body: JSON.stringify(body), signal: patience(90) })).json();
}

/**
 * @param {string} name
 * @param {import("./types.js").Value} value
 * @returns {Promise<import("./types.js").Channel>}
 */
export function write(name, value) {
  return send("PUT", `channels/${name}`, { value }, { points: 2 });
}

/** @param {unknown} error */
export function explain(error) {
  const isUnknown = !(error instanceof Problem) || error.isUnknown;
  return `${isUnknown ? "Outcome unknown" : "Refused"}: ${error instanceof Error ? error.message : error}`;
}
