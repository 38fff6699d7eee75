"""The `[mobility.<group>]` tables."""

from typing import Literal

from entities.settings import Settings


class MobilitySettings(Settings):
    model: Literal["still"] = "still"
    """How the group moves."""
