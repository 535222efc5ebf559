"""SoupBinTCP and SoupTCP."""
