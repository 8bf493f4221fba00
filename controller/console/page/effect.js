// The dialog that shows what a change would do. Only the very change that it shows can be confirmed.

import { request, sentence } from "./api.js";
import { attempt, notify } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { nowS, seconds } from "./format.js";
import { live, refresh } from "./live.js";
import { outcome } from "./outcome.js";
import { symbol } from "./parts.js";
import { inTheNameOf, onHandover, operator, rereadSession } from "./session.js";

const PREVIEW_MS = 60_000;
const GOOD_FOR_MS = 120_000;
const UNANSWERED = "It may have been taken all the same. Confirming again will not do it twice.";

const dialog = byId("effect");
let proposal = null;
/** For each order that was sent and may have been taken, the orders as they were before it. */
const unanswered = new Map();

export function proposeOrder(body, onDone) {
  return propose({
    name: JSON.stringify(body),
    note: body.note,
    preview: (options) => request("POST", "/api/orders/preview", { body, ...options }),
    commit: (options) => request("POST", "/api/orders", { body, ...options }),
    is: ({ action, boiler }) => action === body.action && boiler === (body.boiler ?? null),
    conclude({ id, text }, retry) {
      if (retry && !live.lost && live.status.orders.every((order) => order.id !== id))
        return notify(`This was confirmed, but is no longer in force: ${text}.`, true);
      onDone();
      notify(`Confirmed. ${text}.`);
    },
  });
}

export function proposeEnd(order) {
  const path = `/api/orders/${order.id}`;
  return propose({
    ends: order,
    preview: (options) => request("POST", `${path}/preview-end`, options),
    commit: (options) => request("DELETE", path, options),
    conclude: ({ withdrawn, text }) => notify(`${withdrawn ? "Withdrawn" : "Ended"}: ${text}.`),
  });
}

export function proposeSettings(body, onDone) {
  return propose({
    note: body.note,
    replaced: "a setting",
    preview: (options) => request("POST", "/api/settings/preview", { body, ...options }),
    commit: (options) => request("POST", "/api/settings", { body, ...options }),
    conclude(taken) {
      onDone(taken);
      notify(`Confirmed. ${taken.text}.`);
    },
  });
}

function propose(change) {
  return attempt(async () => {
    const mine = (proposal = { change });
    try {
      const user = await operator();
      await refresh();
      if (!user || mine !== proposal || !live.status) return;
      if (wasTaken(change, user)) return;
      Object.assign(mine, { user, orders: live.status.orders, premises: premises() });
    } finally {
      if (mine === proposal && !mine.user) drop();
    }
    await show(mine);
  });
}

/** After a lost answer, the same order again is a retry until its sender knows what came of it. */
function wasTaken({ name, is }, user) {
  const known = unanswered.get(name)?.map(({ id }) => id);
  if (!known || live.lost) return false;
  unanswered.delete(name);
  const taken = live.status.orders.find((o) => o.owner === user && is(o) && !known.includes(o.id));
  if (taken) notify(`Your earlier confirmation was taken: ${taken.text}. Nothing more was done.`, true);
  return Boolean(taken);
}

async function show(mine) {
  if (!dialog.open) dialog.showModal();
  byId("effect-title").focus();
  drawEffect();
  try {
    const headers = inTheNameOf(mine.user);
    mine.effect = await mine.change.preview({ headers, withinMs: PREVIEW_MS });
    mine.shownAtMs = Date.now();
  } catch (error) {
    mine.failure = sentence(error);
  }
  drawEffect();
}

function drop() {
  proposal = null;
  dialog.close();
}

/** What a preview takes for granted of the plant. */
function premises() {
  const { boilers, control } = live.status;
  return JSON.stringify([boilers.map((b) => b.available), control.mode]);
}

/** The service would refuse the confirmation. One that has run out was allowed for. */
function ordersDiffer(old, now) {
  const ids = (orders) => orders.filter(({ end }) => seconds(end) > nowS()).map(({ id }) => id);
  return String(ids(old)) !== String(ids(now));
}

/** Why it cannot be confirmed, if there is a reason to give. */
function obstacle({ key, failure, effect, sending, shownAtMs, orders }) {
  if (failure || sending) return failure;
  if (live.lost) return "The page is not live, so nothing can be confirmed.";
  if (!effect) return "";
  if (Date.now() - shownAtMs > GOOD_FOR_MS) return "This preview is too old to confirm.";
  // After a lost answer the difference may be this very change, which only the service can tell.
  const changed = !key && ordersDiffer(orders, live.status.orders);
  return changed ? "The orders have changed since this preview." : "";
}

/** `crypto.randomUUID` is missing from a page that came over plain HTTP. */
const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

async function confirm() {
  const mine = proposal;
  const { change, effect, user } = mine;
  const retry = Boolean(mine.key);
  mine.key ??= newKey();
  if (change.name) unanswered.set(change.name, mine.orders);
  const headers = {
    ...inTheNameOf(user),
    "Expected-Revision": effect.revision,
    "Idempotency-Key": mine.key,
  };
  mine.sending = true;
  drawEffect();
  try {
    const order = await change.commit({ headers });
    unanswered.delete(change.name);
    await refresh();
    if (mine === proposal) dialog.close();
    change.conclude(order, retry);
  } catch (error) {
    const text = sentence(error);
    if (error.refused && !retry) unanswered.delete(change.name);
    if (error.refused) mine.failure = text;
    else mine.doubt = `${text} ${UNANSWERED}`;
    mine.sending = false;
    if (!dialog.open || mine !== proposal) notify(mine.failure ?? mine.doubt, true);
    drawEffect();
    await rereadSession(); // The cause may be a login that has changed.
  }
}

const warning = (...content) => h("div.callout.medium", symbol("medium", "Warning"), content);

function replacement({ text, owner, note }, what) {
  return warning(
    h("p.replaces", h("b", `This replaces ${what} by ${owner}: `), text, note && h("q", note)),
  );
}

function description({ change: { note, ends, replaced = "an order" }, effect, user }) {
  return [
    effect.replaces.map((old) => replacement(old, replaced)),
    ends && h("p", `Ordered by ${ends.owner}. `, ends.note && h("q", ends.note)),
    h("p", `In the name of ${user}. `, note && h("q", note)),
    outcome(effect),
  ];
}

export function drawEffect() {
  if (!dialog.open) return;
  if (!live.status) return dialog.close();
  const { change, effect, sending, doubt } = proposal;
  const stop = obstacle(proposal);
  // This only warns. A link that comes and goes must not keep an operator from taking over.
  const outdated = effect && !sending && !doubt && proposal.premises !== premises();
  const caution = stop || (outdated && "The plant has changed since this preview.");
  const texts = [!sending && !proposal.failure && doubt, caution].filter(Boolean);
  const waiting = stop ? "Nothing has been changed" : "Planning with it and without…";
  const again = { onclick: () => propose(change), disabled: Boolean(live.lost) };
  const ready = { onclick: confirm, disabled: Boolean(stop || sending || !effect) };
  patch(byId("effect-title"), effect?.text ?? waiting);
  patch(byId("effect-body"), effect && description(proposal));
  patch(byId("effect-obstacle"), texts.length > 0 && warning(h("p", texts.join(" "))));
  patch(
    byId("effect-buttons"),
    caution && h("button", again, "Preview again"),
    h("button.primary", ready, "Confirm"),
  );
}

onHandover(() => {
  const unsent = proposal && !proposal.sending && !proposal.doubt;
  if (unsent && (dialog.open || !proposal.user))
    notify("The login has changed, so nothing was confirmed.", true);
  unanswered.clear();
  drop();
});
