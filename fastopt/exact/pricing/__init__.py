"""`fair-ilp` by pricing the contested services, after which each user chooses alone."""
