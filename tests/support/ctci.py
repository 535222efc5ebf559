"""CTCI messages written out from the specification, with none of ordertrail's code."""


def enveloped(channel, data, time=b"09300000"):
    return (len(data) + 15).to_bytes(2) + b"10" + time + bytes([channel]) + data + b"UU"


def output(sequence, retrieval, body, *, resend=None, remark="", digits=6, kind="R", date="170326"):
    def reference(number):
        return f"ABCDN2/{f'{number:06d}'[-digits:]}"

    second_line = " ".join(filter(None, [resend and f"RSND {reference(resend)}", remark]))
    lines = [f"ABCDN2 HSW001 {sequence:04d} {kind}", *body, f"093000{date} {reference(retrieval)}"]
    return "\r\n".join(lines + [second_line] * bool(second_line)).encode()


def fill(number, shares=100, branch="ZZ", left="FILLS"):
    """The body of a market center execution whose reference is `number`."""
    return [
        f"{branch} {number % 9999 + 1 if branch == 'ZZ' else 1} .SM",
        "BOT",
        f"{shares} KMGB 10.5",
        "ON 10.5 LMT",
        left,
        "",
        f"0712 SIZE{shares} 09:30:00",
        f"0B3{number:09d} {number:06d} LA",
    ]


def aces_fill(shares=700, name="AZ0003"):
    """It has no reference and no time, so two can read the same."""
    terms = [f"{shares} KMGB 10.5 USD", "ON 10.5 USD LMT", "FILLS", "DAY"]
    return [f"{name}/031726", "BOT", *terms, "", f"0712 KSEC{shares}"]


def order(number, shares=100):
    """An order entry without its trailer. Its branch and sequence are AZ and `number`."""
    return f"\r\nAZ {number}\r\nORDER b\r\n\r\nB .SM\r\n{shares} KMGB 10.5\r\nDAY".encode()


def super_message(*lines):
    return "\r\n".join(["", "", "SUPER", "", *lines]).encode()
