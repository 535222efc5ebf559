"""python -m tests.simulation --seeds N, or --seed S to repeat one with its whole story."""

import argparse
import sys
import time
import traceback
from collections import Counter

from ordertrail.events.protocols import PROTOCOL_NAMES

from .chance import Violation
from .world import World

MOST_FAILURES = 20


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description="The fault simulation.")
    parser.add_argument("--seeds", type=int, default=1000, metavar="N", help="how many seeds to run")
    parser.add_argument("--first", type=int, default=0, metavar="S", help="the first of them")
    parser.add_argument("--seed", type=int, metavar="S", help="run this one, and print what happens")
    parser.add_argument("--protocol", action="append", choices=PROTOCOL_NAMES, help="only these")
    options = parser.parse_args()
    if options.seed is not None:
        World(options.seed, print, options.protocol or PROTOCOL_NAMES).run()
        print(f"seed {options.seed}: every invariant holds")
        return 0
    return run_many(range(options.first, options.first + options.seeds), options.protocol or [])


def run_many(seeds, protocols):
    faults, ports, failures, ran = Counter(), Counter(), 0, 0
    started = time.process_time()
    for seed in seeds:
        world = World(seed, protocols=protocols or PROTOCOL_NAMES)
        try:
            world.run()
        except Exception as error:
            failures += 1
            cause = error if isinstance(error, Violation) else traceback.format_exc(limit=-1)
            only = "".join(f" --protocol {name}" for name in protocols)
            print(f"seed {seed}: {cause}\n  repeat: {sys.executable} -m tests.simulation --seed {seed}{only}")
        ran += 1
        faults += world.chance.faults
        ports.update(world.protocols)
        if failures == MOST_FAILURES:
            break
        if ran % 1000 == 0:
            print(f"{ran} seeds, {failures} failed", file=sys.stderr, flush=True)
    for name, count in [*sorted(ports.items()), *sorted(faults.items())]:
        print(f"{count:>10,}  {name}")
    print(f"{ran:,} seeds, {failures} failed, {time.process_time() - started:.0f} s of CPU")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
