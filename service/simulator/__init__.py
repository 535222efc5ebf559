"""A venue to rehearse and test against. Only `server` has sockets, and only `files` writes."""
