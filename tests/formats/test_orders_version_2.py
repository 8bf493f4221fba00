"""The second version of `orders.json`. Never regenerate `orders-v2/`.

It is from a simulated plant on which one hold has expired, another stands, and an outage was booked
and withdrawn, each time with an idempotency key.
"""

import shutil
from pathlib import Path

from controller.operations.ordering import Confirmation
from controller.operations.orders import Order
from tests.controller.operations.staffed import Staffed
from tests.support import START_S, series


async def test_the_orders_their_revision_an_expiry_and_the_receipts(tmp_path, plant):
    state = shutil.copytree(Path(__file__).with_name("orders-v2") / "state", tmp_path / "state")
    rig = Staffed(plant, series([1.8]), ["B2", "B3"], state, start_s=START_S + 600)
    rig.scan()
    rig.scan()
    orders = rig.operations.orders
    outage = Order(action="outage", boiler="B4", start="2026-01-06T08:00", minutes=60)

    assert (await orders.place(outage, "olga", Confirmation(key="first"))).id == 2
    assert (await orders.end(2, "olga", Confirmation(key="second"))).withdrawn
    assert [(order.id, order.note) for order in rig.status.orders] == [(3, "Gauge glass")]
    assert [act.note for act in rig.records if act.action == "expired"] == ["Valve test"]
    assert (await orders.place(outage, "olga", Confirmation(revision=4))).id == 4
