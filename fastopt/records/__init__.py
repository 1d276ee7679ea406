"""The built-in instances with their best-known values: listing, checking and rebuilding."""
