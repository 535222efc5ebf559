"""How nothing is lost: session machines, replay and snapshots. Private to ordertrail."""
