"""When an uplink allocation is feasible. The rules are numbered as in Nguyen-Kha et al. (2023)."""

import numpy as np

from entities.uplink.slot import Allocation, Observation

TOLERANCE = 1 + 1e-6  # for sums of powers and bandwidths; counts have none


def broken_rules(observation: Observation, allocation: Allocation) -> list[str]:
    """One sentence for each rule that is broken, naming the first place where it is."""
    stations, ues, subchannels = allocation.ue_power_w.shape
    held = np.flatnonzero(allocation.ue_power_w > 0)
    bs, ue, subchannel = np.unravel_index(held, allocation.ue_power_w.shape)
    attached = np.zeros((stations, ues), dtype=bool)
    attached[bs, ue] = True
    ues_on_subchannel = np.bincount(bs * subchannels + subchannel, minlength=1)
    ue_power_w = np.bincount(ue, allocation.ue_power_w.ravel()[held], minlength=ues)
    bandwidth_hz = allocation.bs_bandwidth_hz

    broken = []
    if ues_on_subchannel.max() > 1:
        where = divmod(int(ues_on_subchannel.argmax()), subchannels)
        broken.append(f"C1: {ues_on_subchannel.max()} UEs share sub-channel {where[1]} of BS {where[0]}")
    for used, limit, slack, rule in (
        (np.bincount(ue), observation.max_subchannels_per_ue, 1, "C2: UE {} holds {} sub-channels"),
        (attached.sum(axis=0), 1, 1, "C3: UE {} is served by {} BSs"),
        ((bandwidth_hz > 0).sum(axis=0), 1, 1, "C4: BS {} is linked to {} satellites"),
        (
            bandwidth_hz.sum(axis=1),
            observation.sat_bandwidth_hz,
            TOLERANCE,
            "C5: satellite {} gives out {:.8g} Hz",
        ),
        (ue_power_w, observation.ue_max_power_w, TOLERANCE, "C7: UE {} sends {:.8g} W"),
        (allocation.bs_power_w, observation.bs_max_power_w, TOLERANCE, "C8: BS {} sends {:.8g} W"),
    ):
        over = used > limit * slack
        if over.any():
            first = int(over.argmax())
            allowed = np.broadcast_to(limit, used.shape)[first]
            broken.append(f"{rule.format(first, used[first])}, over the limit of {allowed:.8g}")
    return broken
