"""An operator's word that a boiler has been serviced. Call it on the scan's event loop."""

from collections.abc import Callable

from pydantic import BaseModel, ConfigDict, Field

from controller.history.records import Scan
from controller.operations.drift import drift_status
from controller.operations.orders import Note, require_a_boiler


class Serviced(BaseModel):
    model_config = ConfigDict(extra="forbid")

    boiler: str = Field(max_length=200)
    note: Note = ""


class Servicing:
    """`note_action` takes the user, the action, the boiler, the text and the note."""

    def __init__(
        self,
        last_scan: Callable[[], Scan],
        note_action: Callable[[str, str, str, str, str], None],
    ) -> None:
        self._last_scan, self._note_action = last_scan, note_action
        self._waiting: set[str] = set()

    def report(self, serviced: Serviced, user: str) -> None:
        """The log keeps what was learnt, as that shows what the service has gained."""
        state, name = self._last_scan().state, serviced.boiler
        require_a_boiler(name, state.setup.plant)
        text = f"{name} was serviced, and its fuel curve is learnt afresh."
        if drift := drift_status(state, next(b for b in state.boilers if b.name == name)):
            text += f" It was at {drift.excess_pct:+z.1f}% of fuel."
        self._waiting.add(name)
        self._note_action(user, "serviced", name, text, serviced.note)

    def take(self) -> set[str]:
        """The boilers that the core has yet to hear of."""
        names, self._waiting = self._waiting, set()
        return names
