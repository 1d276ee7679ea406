"""Methods that answer one request at a time."""
