"""The first version of `webhook.json`. Never regenerate `webhook-v1/`.

It is from a service that was killed while its receiver was down, after two simulated trips.
"""

import shutil
from pathlib import Path

from controller.northbound.webhook.outbox import Outbox


def test_the_messages_that_wait_and_the_alarms_that_were_announced(tmp_path):
    state = shutil.copytree(Path(__file__).with_name("webhook-v1") / "state", tmp_path / "state")
    outbox = Outbox(state)
    outbox.add(outbox.entries[1].alarm)  # It still stands, so a restart raises it anew.
    assert [(e.alarm.key, e.alarm.boiler, bool(e.alarm.cleared)) for e in outbox.entries] == [
        ("locked_out", "B2", False),
        ("locked_out", "B3", False),
        ("plan_short", None, False),
        ("locked_out", "B2", True),
    ]
    assert (outbox.damage, outbox.lost_before(outbox.entries[0])) == ("", 0)
