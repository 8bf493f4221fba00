"""What the service brings with it, as it is installed."""

import re
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

CONSTRAINTS = (Path(__file__).parents[1] / "constraints.txt").read_text()


def needed_by(name, extras=()):
    """Each package that it needs, directly or not, by name."""
    found = {}
    for need in map(Requirement, metadata.requires(name) or ()):
        if not need.marker or any(need.marker.evaluate({"extra": e}) for e in ("", *extras)):
            found[canonicalize_name(need.name)] = metadata.metadata(need.name)
            found |= needed_by(need.name, need.extras)
    return found


def test_every_package_is_pinned_at_the_version_that_is_tested():
    pins = set(CONSTRAINTS.splitlines())
    installed = needed_by("boilerhouse", ["dev"]).items()
    assert {f"{name}=={about['Version']}" for name, about in installed} - pins == set()


def test_nothing_that_the_service_needs_is_under_the_gpl():
    """asyncua is under the LGPL, which leaves those who import it free."""
    for name, about in needed_by("boilerhouse").items():
        classifiers = [c for c in about.get_all("Classifier", []) if c.startswith("License")]
        stated = classifiers or about.get_all("License-Expression") or about.get_all("License")
        assert stated, name
        assert not re.search(r"\bA?GPL|GNU (Affero )?General", " ".join(stated)), name
