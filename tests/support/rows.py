def narrowed(found, stored):
    """`found` without the fields that `stored` lacks, at any depth, as a later release may add some."""
    if isinstance(found, dict) and isinstance(stored, dict):
        return {name: narrowed(found[name], stored[name]) for name in stored if name in found}
    if isinstance(found, list) and isinstance(stored, list) and len(found) == len(stored):
        return [narrowed(*pair) for pair in zip(found, stored, strict=True)]
    return found
