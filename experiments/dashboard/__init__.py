"""The live dashboard. Only `page` and `server` need the extra `viz`."""
