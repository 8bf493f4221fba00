// The orders in force, each with its owner and its end.

import { h } from "./dom.js";
import { proposeEnd } from "./effect.js";
import { fromNow } from "./format.js";
import { nothing, symbol } from "./parts.js";

export function orderList(orders) {
  return orders.length ? h("ul.orders", orders.map(item)) : nothing("None.");
}

function item(order) {
  const { booked } = order;
  const when = booked ? `begins ${fromNow(order.start)}` : `ends ${fromNow(order.end)}`;
  const verb = booked ? "Withdraw" : "End";
  return h(
    "li",
    { key: order.id },
    symbol("order"),
    h(
      "div",
      h("b", order.text),
      h("p", `By ${order.owner}, ${when}`),
      order.note && h("q", order.note),
    ),
    h(
      "button",
      { onclick: () => proposeEnd(order), "aria-label": `${verb}: ${order.text}` },
      `${verb}…`,
    ),
  );
}
