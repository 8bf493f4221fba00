// The fuels: what the boilers take of each, the price of electricity, and the advice to change.

import { h } from "./dom.js";
import { HOUR_S, UNKNOWN, fixed, gas, oil, power, price } from "./format.js";
import { facts, indicator, panel, symbol } from "./parts.js";

export const FUELS = {
  gas: { name: "Gas", meter: "gas_kg_s", quantity: gas },
  oil: { name: "Oil", meter: "oil_kg_s", quantity: oil },
  electricity: { name: "Power", meter: "power_kw", quantity: power },
};

export const takes = ({ boilers }, fuel) => boilers.some(({ fuels }) => fuels.includes(fuel));
export const onGasAlone = (status) => !takes(status, "oil") && !takes(status, "electricity");

export function fuelPanel(status) {
  const { fuels } = status;
  const { power_cap_kw: capKw, other_load_kw: otherKw, co2_kg_s: co2 } = fuels;
  const total = ([fuel, { name, meter, quantity }]) => {
    const guessed = fuels.estimated.includes(fuel) && fuels[meter] !== null;
    return takes(status, fuel) && [name, (guessed ? "≈" : "") + quantity.text(fuels[meter])];
  };
  const capped = capKw !== null && takes(status, "electricity");
  return panel(
    "fuels",
    "Fuel",
    takes(status, "electricity") && presentPrice(fuels),
    h(
      "div.reading",
      facts(
        ...Object.entries(FUELS).map(total),
        capped && ["Cap for the boilers", power.text(capKw)],
        otherKw !== null && ["Rest of the site", power.text(otherKw)],
        ["CO₂", co2 === null ? UNKNOWN : `≈${fixed(HOUR_S * co2)}\u00a0kg/h`],
      ),
    ),
    capped && capKw > 0 && powerBar(fuels.power_kw, capKw),
  );
}

const presentPrice = ({ electricity_per_mwh: perMwh, price_estimated: estimated }) =>
  h(
    "p.price.reading",
    "Electricity ",
    h("b", estimated && "≈", price.text(perMwh)),
    estimated && [" ", h("span.tag.estimate", "estimate")],
  );

const powerBar = (kw, capKw) => [
  indicator({ value: kw, scale: [0, 1.1 * capKw], normal: [0, capKw], mark: capKw, filled: true }),
  kw !== null && h("p.quiet.reading", `Power is at ${fixed((100 * kw) / capKw)}% of its cap.`),
];

export const fuelAdvice = ({ fuels }) =>
  fuels.advice.map(({ boiler, text }) =>
    h(
      "p.callout.order",
      { key: boiler },
      symbol("order"),
      h("span", h("b", "Advice on fuel."), ` ${text}`),
    ),
  );
