"""Refusing what cannot fit, before any of it is made."""

import os

from entities.errors import InputError


def require_memory(needed_bytes: float, what: str) -> None:
    """`what` names the keys that set the size, as in "network.ues: 1,000,000 UEs on 12 BSs"."""
    present_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed_bytes > present_bytes:
        raise InputError(
            f"{what} would take about {needed_bytes / 1e9:,.0f} GB of memory, "
            f"and this machine has {present_bytes / 1e9:,.0f} GB."
        )
