// What one tap does without a preview, and the notice that tells how it went.

import { request, sentence } from "./api.js";
import { byId, h, patch } from "./dom.js";
import { refresh } from "./live.js";
import { symbol } from "./parts.js";
import { inTheNameOf, operator, rereadSession } from "./session.js";

const NOTICE_MS = 6000;
let timer;

/** A failure stays until it is dismissed. */
export function notify(text, failed = false) {
  const clear = () => patch(byId("notice"));
  const dismiss = failed && h("button", { onclick: clear }, "Dismiss");
  patch(
    byId("notice"),
    h("div.notice", symbol(failed ? "medium" : "safe"), h("span", text), dismiss),
  );
  clearTimeout(timer);
  if (!failed) timer = setTimeout(clear, NOTICE_MS);
}

export async function attempt(work) {
  try {
    await work();
  } catch (error) {
    notify(sentence(error), true);
  }
}

function asOperator(work) {
  return attempt(async () => {
    const user = await operator();
    if (!user) return;
    try {
      await work(inTheNameOf(user));
    } catch (error) {
      rereadSession(); // The cause may be a login that has changed.
      throw error;
    }
    await refresh();
  });
}

/** A handler for exactly these alarms. A double tap must not take one that nobody has read. */
export const acknowledging = (alarms) => (event) => {
  if (event.detail > 1) return;
  asOperator(async (headers) => {
    for (const { id } of alarms) {
      await request("POST", `/api/alarms/${id}/acknowledge`, { headers }).catch((error) => {
        if (error.code !== 404) throw error; // Someone else was quicker.
      });
    }
  });
};

export function reportService(boiler) {
  return asOperator(async (headers) => {
    await request("POST", "/api/serviced", { body: { boiler }, headers });
    notify(`${boiler} is recorded as serviced.`);
  });
}

/** `fault` is "trip" or "reset". */
export function simulate(fault, boiler) {
  return asOperator((headers) =>
    request("POST", `/api/demo/${fault}`, { body: { boiler }, headers }),
  );
}
