// The page's one event stream. A browser has only six connections to a server, so all views share it.
import { Problem, request } from "./api.js";

/** @typedef {import("./types.js").Sample} Sample */
/** @typedef {{names: string[], take: (sample: Sample) => void, stale: () => void}} Watcher */

const SILENCE_MS = 4000;
const EVENTS_A_SECOND = 5;

/** @type {Set<Watcher>} */
const watchers = new Set();
/** @type {Map<string, Watcher[]>} */
let byName = new Map();
/** @type {AbortController | null} */
let current = null;
let isScheduled = false;

/** Set by the page: `lost` is called once for each stream that fails. */
export const hooks = {
  /** @type {(sample: Sample) => void} */
  state: () => {},
  /** @type {(error: unknown) => void} */
  lost: () => {},
};

/** @param {string} line */
function dispatch(line) {
  if (line.startsWith("data:")) {
    /** @type {Sample} */
    const sample = JSON.parse(line.slice(5));
    hooks.state(sample);
    (byName.get(sample.name) || []).forEach((watcher) => watchers.has(watcher) && watcher.take(sample));
  }
}

/** @param {AbortController} controller */
async function follow(controller) {
  // The server sends a heartbeat each second, so silence means that the values on the screen are old.
  let watchdog = setTimeout(() => controller.abort(), SILENCE_MS);
  const match = ["*.state", "*.sys.reason", ...byName.keys()];
  try {
    const response = await request("events", { match, rate: EVENTS_A_SECOND, points: 2 }, {
      signal: controller.signal,
    });
    const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let piece = await reader.read(); !piece.done && controller === current; piece = await reader.read()) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => controller.abort(), SILENCE_MS);
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop() || "";
      lines.forEach(dispatch);
    }
    throw new Problem("the server has stopped", 0);
  } catch (error) {
    clearTimeout(watchdog);
    // A token may have no right to any state, and the view then nothing to watch.
    if (controller === current && !(error instanceof Problem && error.status === 404)) {
      disconnect();
      hooks.lost(error);
    }
  }
}

/** Every value turns stale, and stays so until a new stream has brought it again. */
export function disconnect() {
  const controller = current;
  current = null;
  if (controller) {
    controller.abort();
  }
  watchers.forEach((watcher) => watcher.stale());
}

export function connect() {
  const previous = current;
  byName = new Map();
  for (const watcher of watchers) {
    watcher.names.forEach((name) => byName.set(name, [...(byName.get(name) || []), watcher]));
  }
  current = new AbortController();
  if (previous) {
    previous.abort();
  }
  follow(current);
}

export function isConnected() {
  return current !== null;
}

function reconnectSoon() {
  if (!isScheduled) {
    isScheduled = true;
    setTimeout(() => {
      isScheduled = false;
      if (current) {
        connect();
      }
    });
  }
}

/**
 * @param {AbortSignal} signal ends it
 * @param {Watcher} watcher
 */
export function watch(signal, watcher) {
  if (!signal.aborted) {
    watchers.add(watcher);
    reconnectSoon();
    signal.addEventListener("abort", () => {
      watchers.delete(watcher);
      reconnectSoon();
    });
  }
}

/**
 * Runs `task` again and again while the server is there, never twice at once.
 * @param {AbortSignal} signal ends it
 * @param {number} seconds
 * @param {() => unknown} task
 */
export function every(signal, seconds, task) {
  setTimeout(async () => {
    if (!signal.aborted) {
      // The stream tells of a lost server, so a failure here needs no second message.
      await Promise.resolve(current && task()).catch(() => {});
      every(signal, seconds, task);
    }
  }, seconds * 1000);
}
