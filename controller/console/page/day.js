// The plan for the whole day, with its prices. It is too long to come with every status.

import { request, sentence } from "./api.js";
import { nowS, seconds } from "./format.js";

/** New prices and a new far plan show within this time. A new near plan asks at once. */
const EVERY_MS = 10_000;

let answer = null;
let failure = "";
let asked = { near: null, atMs: -Infinity, pending: false };

/** `{ steps, moves, prices, failure }`, where the first two are those beyond the status's plan. */
export function dayOf({ plan, boilers }) {
  const endS = seconds(plan.steps.at(-1).time) + plan.step_s;
  const near = JSON.stringify([endS, plan.steps.at(-1).modes]);
  if (!asked.pending && (near !== asked.near || performance.now() - asked.atMs > EVERY_MS)) ask(near);
  // After an edit of the plant file, the last answer may be of other boilers.
  const day = String(answer?.boilers) === String(boilers.map(({ name }) => name)) ? answer : null;
  return {
    steps: from(endS, day?.steps),
    moves: day?.moves.filter(({ time }) => seconds(time) >= endS) ?? [],
    prices: from(nowS(), day?.prices),
    failure,
  };
}

const from = (startS, rows = []) =>
  rows
    .map((row) => ({ ...row, fromS: Math.max(startS, seconds(row.time)), toS: seconds(row.end) }))
    .filter(({ fromS, toS }) => fromS < toS);

async function ask(near) {
  asked = { near, atMs: performance.now(), pending: true };
  try {
    [answer, failure] = [await request("GET", "/api/plan"), ""];
  } catch (error) {
    [answer, failure] = [null, sentence(error)];
  } finally {
    asked.pending = false;
  }
}
