"""The search of `fast` for the greatest sum of rates."""
