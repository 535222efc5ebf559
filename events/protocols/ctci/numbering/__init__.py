"""Gives each output message its *place*: its position among a station's messages of the day, from 1.

**What the switch tells us.** Each message has a sequence number, which wraps at 9999 and can be reset,
and a retrieval number, by which we ask for it. That one wraps at 65535, may show only its last four
digits, and may run on from earlier days. A resend names the retrieval number that was asked for. The
switch works in order: what a request brings comes after the echo of the probe that we sent before the
request, and before the echo of the probe that we sent after it.

**What we infer.**

1. `places`: from one message to the next, we take the step on which both numbers agree.
2. `day_start`: the day's first contact has no message before it, so its numbers, and those on which the
   journal's day before ended, must show how many of the day's messages we have missed.
3. `retrievals` and `copies`: a resend can be lost like any message, so a missing place may have held
   only a resend. That can be so only where an answer was due to us and did not come.

**What we test by experiment.** Where the numbers allow several readings, `trials` retrieves a message for
which the readings predict different answers, and books nothing that it brings:

| Question | We retrieve | Yes, if |
|---|---|---|
| Do four digits stand for this whole number? | A probe's echo, by that reading | That echo comes |
| Does 0 follow 65535, and not 1? | 65535 and the one after it | The second answer names 0 |
| Did the numbers run on from the day before? | A message of that day | The same text comes |
| May the sequence number have wrapped already? | What would then be the day's first | Anything comes |

What neither settles makes the day incomplete. `receiving` applies all this to each message as it arrives.
"""
