// The page's one event stream. A browser has only six connections to a server, so all views share it.
import { Problem, request } from "./api.js";
import { serverNow } from "./format.js";

/** @typedef {import("./types.js").Sample} Sample */
/** @typedef {{names: string[], take: (sample: Sample) => void, stale: (since: number) => void}} Watcher */

const SILENCE_MS = 4000;
const EVENTS_A_SECOND = 5;

/** @type {Set<Watcher>} */
const watchers = new Set();
/** @type {Map<string, Watcher[]>} */
let byName = new Map();
/** @type {AbortController | null} */
let current = null;
let isScheduled = false;
let watchdog = 0;
let heardAt = 0;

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

/** @param {unknown} error */
function lose(error) {
  disconnect();
  hooks.lost(error);
}

// The server sends a heartbeat each second, so silence means that the values on the screen are old.
function noteLife() {
  heardAt = serverNow();
  clearTimeout(watchdog);
  watchdog = setTimeout(() => lose(new Problem("the server is silent", 0)), SILENCE_MS);
}

/** @param {AbortController} controller */
async function follow(controller) {
  const match = ["*.state", "*.sys.reason", ...byName.keys()];
  try {
    const response = await request("events", { match, rate: EVENTS_A_SECOND, points: 2 }, {
      signal: controller.signal,
    });
    const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let piece = await reader.read(); !piece.done && controller === current; piece = await reader.read()) {
      noteLife();
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop() || "";
      lines.forEach(dispatch);
    }
    throw new Problem("the server has stopped", 0);
  } catch (error) {
    if (controller !== current) {
      return;
    }
    // A token may have no right to any state, and the view then nothing to watch. The refusal serves as a heartbeat.
    if (error instanceof Problem && error.status === 404) {
      noteLife();
      setTimeout(() => controller === current && follow(controller), 1000);
    } else {
      lose(error);
    }
  }
}

/** Every value turns stale, and stays so until a new stream has brought it again. */
export function disconnect() {
  const controller = current;
  current = null;
  clearTimeout(watchdog);
  if (controller) {
    controller.abort();
  }
  watchers.forEach((watcher) => watcher.stale(heardAt));
}

export function connect() {
  const previous = current;
  byName = new Map();
  for (const watcher of watchers) {
    watcher.names.forEach((name) => byName.set(name, [...(byName.get(name) || []), watcher]));
  }
  current = new AbortController();
  // A change of view is no sign of life, and must not put off the news of a loss.
  if (previous) {
    previous.abort();
  } else {
    noteLife();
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
