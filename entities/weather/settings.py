"""The `[weather]` table."""

from typing import Literal

from entities.settings import Settings


class WeatherSettings(Settings):
    model: Literal["dry"] = "dry"
    """Where the rain comes from."""
