"""What happened: codecs, journal records and the fold. No I/O and no clock."""
