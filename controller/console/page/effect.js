// The dialog that shows what a change would do. Only the very change that it shows can be confirmed.

import { request, sentence } from "./api.js";
import { attempt, notify } from "./commands.js";
import { byId, h, patch } from "./dom.js";
import { live, refresh } from "./live.js";
import { outcome } from "./outcome.js";
import { symbol } from "./parts.js";
import { isOperator, session } from "./session.js";

const PREVIEW_MS = 60_000;
const GOOD_FOR_MS = 120_000;

const dialog = byId("effect");
let proposal;

export function proposeOrder(order, onDone) {
  return propose({
    note: order.note,
    preview: () => request("POST", "/api/orders/preview", { body: order, withinMs: PREVIEW_MS }),
    commit: () => request("POST", "/api/orders", { body: order }).then(onDone),
  });
}

export function proposeEnd({ id }) {
  return propose({
    preview: () => request("POST", `/api/orders/${id}/preview-end`, { withinMs: PREVIEW_MS }),
    commit: () => request("DELETE", `/api/orders/${id}`),
  });
}

function propose(change) {
  return attempt(async () => {
    if (!(await isOperator())) return;
    const mine = (proposal = { change, premises: premises() });
    if (!dialog.open) dialog.showModal();
    byId("effect-title").focus();
    drawEffect();
    try {
      mine.effect = await change.preview();
      mine.shownAtMs = Date.now();
    } catch (error) {
      mine.failure = sentence(error);
    }
    drawEffect();
  });
}

/** What a preview takes for granted. */
function premises() {
  const { boilers, orders, control } = live.status;
  return JSON.stringify([boilers.map((b) => b.available), orders.map((o) => o.id), control.mode]);
}

function obstacle({ failure, effect, sending, shownAtMs }) {
  if (failure || sending) return failure;
  if (live.lost) return "The page is not live, so nothing can be confirmed.";
  if (!effect) return "";
  return Date.now() - shownAtMs > GOOD_FOR_MS ? "This preview is too old to confirm." : "";
}

async function confirm() {
  const mine = proposal;
  mine.sending = true;
  drawEffect();
  try {
    await mine.change.commit();
    if (mine === proposal) dialog.close();
    notify(`Confirmed. ${mine.effect.text}.`);
  } catch (error) {
    const doubt =
      error.code === null ? " It may have been taken all the same: check the orders in force." : "";
    mine.failure = sentence(error) + doubt;
    if (!dialog.open || mine !== proposal) notify(mine.failure, true);
  }
  await refresh();
}

export function drawEffect() {
  if (!dialog.open) return;
  if (!live.status) return dialog.close();
  const { change, effect, sending } = proposal;
  const stop = obstacle(proposal);
  // This only warns. A link that comes and goes must not keep an operator from taking over.
  const outdated = effect && !sending && proposal.premises !== premises();
  const doubt = stop || (outdated && "The plant has changed since this preview.");
  const warning = (text) => h("p.callout.medium", symbol("medium", "Warning"), h("span", text));
  patch(
    byId("effect-title"),
    effect?.text ?? (stop ? "Nothing has been changed" : "Planning with it and without…"),
  );
  patch(
    byId("effect-body"),
    effect && [
      h("p", `In the name of ${session.user}. `, change.note && h("q", change.note)),
      outcome(effect),
    ],
  );
  patch(byId("effect-obstacle"), doubt && warning(doubt));
  patch(
    byId("effect-buttons"),
    doubt &&
      h(
        "button",
        { onclick: () => propose(change), disabled: Boolean(live.lost) },
        "Preview again",
      ),
    h(
      "button.primary",
      { onclick: confirm, disabled: Boolean(stop || sending || !effect) },
      "Confirm",
    ),
  );
}
