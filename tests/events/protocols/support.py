"""Ways to write out bytes and expected fields that owe nothing to our layouts."""

from ordertrail.events.protocols.fields import Code

PROTOCOLS = ("ouch-2.0", "ouch-4.2", "ouch-5.0", "ouch-nordic-4", "rash-1.1")


def decoded(codec, message):
    """With each code as one text: the code, a space and its label."""
    return {
        name: f"{value.code} {value.label}" if isinstance(value, Code) else value
        for name, value in codec.decode(message).items()
    }
