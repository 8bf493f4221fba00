// Shows the view that the address names, and draws it anew with each status.

import { drawActions } from "./actions.js";
import { drawAlarms } from "./alarms.js";
import { sentence } from "./api.js";
import { drawFaceplate } from "./boilers.js";
import { byId } from "./dom.js";
import { drawEffect } from "./effect.js";
import { drawFrame } from "./frame.js";
import { follow, live } from "./live.js";
import { drawOverview } from "./overview.js";
import { drawPlan } from "./plan.js";
import { drawReports } from "./reports.js";
import { logIn, readSession } from "./session.js";
import { drawSettings } from "./settings.js";
import { drawTrends } from "./trends.js";

const VIEWS = {
  overview: drawOverview,
  plan: drawPlan,
  trends: drawTrends,
  alarms: drawAlarms,
  actions: drawActions,
  reports: drawReports,
  settings: drawSettings,
};
const TAP_MS = 1500;
const SESSION_MS = 30_000;

let pressedAtMs = -Infinity;
let sessionAtMs = -Infinity;
let askedForLogin = false;

/** What follows a question mark is the view's own. */
function viewOf(url) {
  const [named] = new URL(url).hash.slice(1).split("?");
  return Object.hasOwn(VIEWS, named) ? named : "overview";
}

function draw() {
  const view = viewOf(location.href);
  drawFrame();
  for (const name of Object.keys(VIEWS)) {
    byId(`${name}-view`).hidden = name !== view || !live.status;
    document.querySelector(`nav [href="#${name}"]`).ariaCurrent = name === view ? "page" : null;
  }
  if (live.status) VIEWS[view](live.status);
  drawFaceplate();
  drawEffect();
}

function onStatus() {
  // Nothing moves under a finger, but the loss of the service waits for nobody.
  if (live.lost || performance.now() - pressedAtMs > TAP_MS) draw();
  if (live.needsLogin && !askedForLogin) logIn("Viewing needs a login here.");
  askedForLogin = live.needsLogin;
  keepSession();
}

/** A login ends by itself, and with a restart of the service. */
function keepSession() {
  if (live.lost && !live.needsLogin) sessionAtMs = -Infinity;
  else if (performance.now() - sessionAtMs > SESSION_MS) {
    sessionAtMs = performance.now();
    readSession().then(onStatus, (error) => {
      console.warn(sentence(error));
      sessionAtMs = -Infinity;
    });
  }
}

addEventListener("pointerdown", () => (pressedAtMs = performance.now()), true);
for (const type of ["click", "pointercancel"]) {
  addEventListener(type, () => (pressedAtMs = -Infinity), true);
}
addEventListener("hashchange", ({ oldURL, newURL }) => {
  draw();
  if (viewOf(oldURL) !== viewOf(newURL)) byId("main").scrollTo(0, 0);
});
for (const button of document.querySelectorAll("dialog [data-close]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}
follow(onStatus);
