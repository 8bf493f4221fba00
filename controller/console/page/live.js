// The newest status, and whether it may still be shown as live.

import { RequestError, request } from "./api.js";
import { adopt } from "./format.js";

const EVERY_MS = 1000;
const FRESH_MS = 4000;
const WATCH_MS = 250;

export const live = {
  status: null,
  /** Why the status is not live, or "" while it is. */
  lost: "Connecting to the service.",
  needsLogin: false,
};

let tell;
let askedAt = null;
let timer;
let newest = 0;

// The steady clock stops while a tablet sleeps, and the wall clock can be set back.
const stamp = () => [Date.now(), performance.now()];
const sinceMs = (then) => Math.max(...stamp().map((now, index) => now - then[index]));

export const ageS = () => sinceMs(askedAt) / 1000;

export function follow(listener) {
  tell = listener;
  setInterval(() => {
    if (!live.lost && sinceMs(askedAt) > FRESH_MS) lose("The service does not answer.");
  }, WATCH_MS);
  // Marked on the way out, so that a waking screen's very first picture is honest.
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) lose("This page has been asleep.");
    else refresh();
  });
  refresh();
}

/** Ask now. An answer to an earlier request is then dropped, as it may be from before a change. */
export async function refresh() {
  clearTimeout(timer);
  const [turn, asked] = [++newest, stamp()];
  try {
    const status = await request("GET", "/api/status", { withinMs: FRESH_MS });
    if (turn !== newest || sinceMs(asked) > FRESH_MS) return;
    adopt(status);
    askedAt = asked;
    Object.assign(live, { status, needsLogin: false });
    lose(document.hidden ? "This page has been asleep." : "");
  } catch (error) {
    if (turn !== newest) return;
    live.needsLogin = error.code === 401;
    if (live.needsLogin) live.status = null;
    const known = error instanceof RequestError;
    lose(known ? error.message : "This page cannot show the service's answer. Reload it.");
    if (!known) throw error;
  } finally {
    if (turn === newest) timer = setTimeout(refresh, EVERY_MS - sinceMs(asked));
  }
}

function lose(why) {
  live.lost = why;
  tell();
}
