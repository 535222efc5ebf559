"""Orders, fills, positions, risk and our own requests. Nothing here reads bytes or asks for the protocol."""
