// What a preview says that the plant will do.

import { h } from "./dom.js";
import { currency, fixed, moment, steam } from "./format.js";
import { moveList, nothing, symbol, table } from "./parts.js";

const KLB_PER_T = 2.204_623;

export function outcome(effect) {
  const { findings, moves, basis, only_advised: advised } = effect;
  const texts = (level) => findings.filter((each) => each.level === level).map(({ text }) => text);
  const shortage = (text) =>
    h("p.callout.high.shortage", symbol("high", "Shortage"), h("b", text));
  const caution = (text) => h("p.callout.low", symbol("low", "Caution"), h("span", text));
  const title = advised ? "Starts and stops that it will advise" : "Starts and stops after the change";
  return [
    texts("shortage").map(shortage),
    texts("caution").map(caution),
    comparison(effect),
    moves.length ? [h("h3", title), moveList(moves)] : nothing("No start or stop follows."),
    [`Demand is taken from ${basis}.`, ...texts("note")].map(nothing),
  ];
}

function comparison({ before, after, start, end }) {
  const row = (name, key, decimals, shown = (value) => value) => {
    const [old, next] = [before, after].map((each) => Number(shown(each[key]).toFixed(decimals)));
    const change = next === old ? "none" : fixed(next - old, decimals, "exceptZero");
    const cells = [fixed(old, decimals), fixed(next, decimals), h("b", change)];
    return h(
      "tr",
      h("th", { scope: "row" }, name),
      cells.map((cell) => h("td", cell)),
    );
  };
  const unit = steam.unit();
  const [mass, perTonne] = unit.name.includes("lb") ? ["klb", KLB_PER_T] : ["t", 1];
  return table(
    "comparison",
    [`${moment(start)} to ${moment(end)}`, "As it is", "After", "Change"],
    [
      row(`Cost, ${currency()}`, "cost", 0),
      row(`Least reserve, ${unit.name}`, "least_reserve_kg_s", unit.decimals, steam.shown),
      row(`Steam short at most, ${mass}`, "most_unserved_t", 2, (tonnes) => tonnes * perTonne),
      row("Starts", "starts", 0),
    ],
  );
}
