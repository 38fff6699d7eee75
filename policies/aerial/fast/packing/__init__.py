"""The search of `fast` for the greatest least rate."""
