"""Runs one target under atheris, which ends the process. Arguments: the target, its folder, seconds."""

import hashlib
import sys
import traceback
from pathlib import Path

import atheris

MAX_INPUT_BYTES = 6_000
HANG_SECONDS = 30
MAX_MEGABYTES = 1_500


def main(name, folder, seconds):
    with atheris.instrument_imports(include=["ordertrail"]):
        from ordertrail.events.protocols import PROTOCOL_NAMES, protocol_named

        from .mutation import Mutator
        from .targets import TARGETS

        for protocol in PROTOCOL_NAMES:
            protocol_named(protocol)
        target = TARGETS[name]
        seeds = list(target.seeds())
        for seed in seeds:
            (folder / "corpus" / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
            # This also loads the modules that are imported on first use.
            _try(target, seed, folder)
    options = [
        f"-max_total_time={seconds}",
        f"-max_len={MAX_INPUT_BYTES}",
        f"-timeout={HANG_SECONDS}",
        f"-rss_limit_mb={MAX_MEGABYTES}",
        f"-artifact_prefix={folder}/findings/",
        "-len_control=0",
        "-print_final_stats=1",
    ]
    atheris.Setup(
        [sys.argv[0], *options, str(folder / "corpus")],
        lambda data: _try(target, data, folder),
        # Fuzz() replaces atheris.Mutate, so it is looked up at each call.
        custom_mutator=Mutator(target, seeds, lambda part, size: atheris.Mutate(part, size)),
    )
    atheris.Fuzz()


def _try(target, data, folder):
    """Keeps the shortest input for each place that raises, and goes on, so one fault hides no other."""
    try:
        target.run(data)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        path = folder / "findings" / f"{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
        if not path.exists() or len(data) < path.stat().st_size:
            path.write_bytes(data)
            path.with_suffix(".txt").write_text(traceback.format_exc(), errors="backslashreplace")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
