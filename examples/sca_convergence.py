"""The relaxed objective of `sca` after each iteration, on the first slot of the paper's setting."""

import simcore
from policies.uplink import Sca

observation = simcore.Simulation("paper-uplink").observe()
policy = Sca()
policy.allocate(observation)
for iteration, objective_bps in enumerate(policy.objectives_bps, start=1):
    print(f"iteration {iteration:2}: {objective_bps / 1e6:6.1f} Mbit/s")

# The relaxed problem lets a BS spend its full power on every satellite, so no allocation reaches its value.
solution = simcore.solve(observation, policy, bound=True)
print(
    f"after rounding: {solution.value / 1e6:.1f} Mbit/s; upper bound: {solution.upper_bound / 1e6:.1f} Mbit/s"
)
