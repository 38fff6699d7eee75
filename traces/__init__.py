"""Files in and out: readers, the recorder, results folders and statistics."""

__all__: list[str] = []
