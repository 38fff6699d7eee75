"""The rain that a scenario asks for."""

from collections.abc import Callable

from entities.clock import Clock
from entities.inputs import Inputs
from entities.streams import Streams
from entities.weather.rain import Rain
from entities.weather.settings import WeatherSettings


def make_rain(
    settings: WeatherSettings, clock: Clock, streams: Streams, inputs: Inputs, warn: Callable[[str], None]
) -> Rain | None:
    """None when it is dry."""
    return None
