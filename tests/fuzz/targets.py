"""Every target, by the name that the runner takes."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from . import captures, codecs, documents, folds, sessions, taps
from .steps import SEPARATOR


class Target(NamedTuple):
    run: Callable[[bytes], None]
    """Raises for a finding."""
    seeds: Callable[[], Iterable[bytes]]
    separator: bytes = SEPARATOR
    """Between the parts that mutation moves about."""


TARGETS = {
    "soup-fold": Target(folds.run_soup, folds.soup_seeds),
    "ctci-fold": Target(folds.run_ctci, folds.ctci_seeds),
    "soup-session": Target(sessions.run_soup, sessions.soup_seeds),
    "ctci-session": Target(sessions.run_ctci, sessions.ctci_seeds),
    "codecs": Target(codecs.run, codecs.seeds),
    "captures": Target(captures.run, captures.seeds),
    "tap": Target(taps.run, taps.seeds),
    "sheets": Target(documents.run_sheets, documents.sheet_seeds, b"\n"),
    "config": Target(documents.run_config, documents.config_seeds, b"\n"),
}
