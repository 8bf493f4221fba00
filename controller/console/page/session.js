// Who is logged in, and the dialog that asks.

import { request, sentence } from "./api.js";
import { byId, patch } from "./dom.js";
import { refresh } from "./live.js";

export const session = { user: null, role: null, demo: false, history: null };

const dialog = byId("login");
const form = dialog.querySelector("form");

export async function readSession() {
  Object.assign(session, await request("GET", "/api/session"));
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
  await readSession();
  await refresh();
}

/** Whether an operator is logged in, after asking for a login if none is. One may have run out. */
export async function isOperator() {
  await readSession();
  if (session.role !== "operator") {
    const viewer = session.user ? `${session.user} may only view. ` : "";
    await logIn(`${viewer}This needs an operator's login.`);
  }
  return session.role === "operator";
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  patch(byId("login-error"));
  try {
    await request("POST", "/api/session", { body: Object.fromEntries(new FormData(form)) });
    await readSession();
    dialog.close();
    refresh();
  } catch (error) {
    patch(byId("login-error"), sentence(error));
    form.elements.password.select();
  }
});

dialog.addEventListener("close", () => form.reset());
