"""Whether what is on a page can be read and tapped, as Chromium has laid it out.

Words that are painted on a canvas are beyond these measures.
"""

from pathlib import Path

_MEASURES = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def faults(page, names=(), within="body"):
    """A sentence for each fault of the page as it stands, or of the parts that `within` selects.

    Text must not be cut off, run into other text, or shorten the boilers' `names` until two are
    alike. Nothing may scroll sideways or be too small for a finger. However far the page is
    scrolled, the verdict or "Not live" must be on the screen with nothing over it, and the frame
    must leave over half of the height.
    """
    given = {"names": list(names), "selector": within}
    return page.evaluate(f"(given) => {{ const m = {_MEASURES}; return m.faults(given); }}", given)


def as_read(locator):
    """The text of each element, less the letters that are cut off."""
    return locator.evaluate_all(f"(all) => {{ const m = {_MEASURES}; return all.map(m.asRead); }}")
