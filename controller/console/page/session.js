// Who is logged in, and the dialog that asks.

import { RequestError, request, sentence } from "./api.js";
import { byId, patch } from "./dom.js";
import { refresh } from "./live.js";

export const session = { user: null, role: null, demo: false, history: null };

const dialog = byId("login");
const form = dialog.querySelector("form");
/** The browser's other tabs share its login, and are told here when that changes. */
const tabs = new BroadcastChannel("login");
const handovers = [];
/** Whose unfinished work the page holds. A login that merely runs out leaves it theirs. */
let holder = null;
let [asked, answered] = [0, 0];

/** `forget` is called when a user logs out, or another takes their place. */
export const onHandover = (forget) => handovers.push(forget);

function handOver() {
  holder = null;
  for (const forget of handovers) forget();
}

export async function readSession() {
  const turn = ++asked;
  const answer = await request("GET", "/api/session");
  if (turn < answered) return; // It was overtaken, and may be from before a login.
  answered = turn;
  Object.assign(session, answer);
  if (holder && session.user && session.user !== holder) handOver();
  holder = session.user ?? holder;
}

/** And show it. If this fails, the page is about to say that it is not live. */
export function rereadSession() {
  return readSession().then(refresh, (error) => console.warn(sentence(error)));
}

/** Resolves when the dialog closes, with or without a login. */
export function logIn(why = "") {
  patch(byId("login-why"), why);
  patch(byId("login-error"));
  if (!dialog.open) dialog.showModal();
  return new Promise((done) => dialog.addEventListener("close", done, { once: true }));
}

export async function logOut() {
  await request("DELETE", "/api/session");
  tabs.postMessage("out");
  handOver();
  await readSession();
  await refresh();
}

/**
 * The operator's name, after asking for a login if there is none, or else null. It is always the
 * name that the page showed, or one that has just been typed.
 */
export async function operator() {
  const shown = session.user;
  await readSession();
  if (session.role !== "operator") {
    const viewer = session.user ? `${session.user} may only view. ` : "";
    await logIn(`${viewer}This needs an operator's login.`);
  } else if (session.user !== shown) {
    await refresh();
    throw new RequestError(`The login has changed to ${session.user}, so nothing was done.`, 409);
  }
  return session.role === "operator" ? session.user : null;
}

/** Headers with which the service refuses a request that it would record under another name. */
export const inTheNameOf = (user) => ({ "Expected-User": encodeURIComponent(user) });

tabs.addEventListener("message", ({ data }) => {
  if (data === "out") handOver();
  rereadSession();
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  patch(byId("login-error"));
  try {
    await request("POST", "/api/session", { body: Object.fromEntries(new FormData(form)) });
    tabs.postMessage("in");
    // A viewer is only asked to log in when they want an operator to take on what they began.
    if (session.role === "viewer") holder = null;
    await readSession();
    dialog.close();
    refresh();
  } catch (error) {
    patch(byId("login-error"), sentence(error));
    form.elements.password.select();
  }
});

dialog.addEventListener("close", () => form.reset());
