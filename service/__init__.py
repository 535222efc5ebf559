"""All I/O. Only `ordertrail.service.client` is public; the other modules may change."""
