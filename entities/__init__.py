"""What exists and how it behaves: orbits, radio, queues, traffic, and one sub-package per network kind."""

__all__: list[str] = []
