"""From captured bytes to journal records. `import` and the tap both go through here."""
