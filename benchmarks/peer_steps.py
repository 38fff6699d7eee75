"""Prints the CPU seconds that one step of each peer takes. It runs in the peers' own environment."""

import json
import time

import numpy as np

UES, CELLS = 30, 13  # those of mobile-env's large scenario


def mobile_env_step_s(steps: int = 50) -> float:
    """Its large scenario under one central agent, which acts at random."""
    import gymnasium
    import mobile_env  # noqa: F401 - registers the scenarios

    environment = gymnasium.make("mobile-large-central-v0")
    environment.reset(seed=1)
    environment.action_space.seed(1)
    actions = [environment.action_space.sample() for _ in range(steps)]
    spent_s = 0.0
    for action in actions:
        started_s = time.process_time()
        *_, terminated, truncated, _ = environment.step(action)
        spent_s += time.process_time() - started_s
        if terminated or truncated:
            environment.reset()
    return spent_s / steps


def crrm_step_s(steps: int = 2000, **options: bool) -> float:
    """Its defaults. Every UE moves, and all throughputs are read."""
    import CRRM

    simulator = CRRM.Simulator(CRRM.Parameters(n_ues=UES, n_cell_locations=CELLS, **options))
    moves_m = np.random.default_rng(1).normal(size=(steps, UES, 3)) * [1, 1, 0]
    everyone = np.arange(UES).tolist()  # its own "all" fails in version 2.0.2
    started_s = time.process_time()
    for move_m in moves_m:
        simulator.move_ue_locations(everyone, move_m)
        simulator.get_UE_throughputs()
    return (time.process_time() - started_s) / steps


if __name__ == "__main__":
    steps_s = {
        "mobile-env": mobile_env_step_s(),
        "CRRM": crrm_step_s(),
        "CRRM, smart_update off": crrm_step_s(smart_update=False),
    }
    print(json.dumps(steps_s))
