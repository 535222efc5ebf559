"""The form of an input: a byte that chooses the variant, and then parts between separators.

In a script each part is a step, whose first byte is the action and whose rest is its operand.
"""

SEPARATOR = b"\n~~\n"


def joined(variant, parts, separator=SEPARATOR):
    return bytes([variant]) + separator.join(parts)


def variant_of(data, variants):
    return variants[data[0] % len(variants)] if data else variants[0]


def parts_of(data, separator=SEPARATOR):
    return data[1:].split(separator)


def steps_of(data):
    return [(part[:1], part[1:]) for part in parts_of(data)]
