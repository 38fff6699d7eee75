"""What a policy is."""

from collections.abc import Mapping

import numpy as np


class Policy:
    """Subclass this and define `allocate`, `plan`, or both.

    `allocate(self, observation)` returns an `Allocation` of the network's kind, which stands until the next
    call. `plan(self, observation)` is called once an epoch, and returns the kind's long-term action or None.

    Each run makes a new instance. The arguments of `__init__` are the policy's options.
    """

    rng: np.random.Generator
    """The policy's own random stream, set after `__init__` unless that made one. It follows the seed."""

    def metrics(self) -> Mapping[str, float]:
        """Figures of the policy's own, asked for when the run ends. Each becomes a column `policy_<name>`."""
        return {}
