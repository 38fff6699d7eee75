"""What the columns of a results folder are called in words, and which way is better."""

from collections.abc import Collection
from typing import NamedTuple

HIGHER, LOWER, NEITHER = 1, -1, 0

# By the ending of a name; of two that fit, the longer comes first.
_UNITS = {
    **{"_bps_per_hz": "bit/s/Hz", "_dbm_per_hz": "dBm/Hz", "_db_per_k": "dB/K", "_db_per_km": "dB/km"},
    **{"_m_per_s": "m/s", "_mm_per_h": "mm/h", "_per_km2": "per km²", "_per_s": "per s", "_km2": "km²"},
    **{"_bps": "bit/s", "_bits": "bit", "_hz": "Hz", "_s": "s", "_m": "m", "_km": "km", "_w": "W"},
    **{"_db": "dB", "_dbm": "dBm", "_dbw": "dBW", "_dbi": "dBi", "_deg": "°", "_k": "K"},
}
_CAPITALS = {"bs": "BS", "ue": "UE", "ues": "UEs", "hap": "HAP", "haps": "HAPs", "sinr": "SINR", "snr": "SNR"}
_CAPITALS |= {"cpu": "CPU", "se": "SE", "inr": "INR"}
_KNOWN = {
    "completed": ("share of runs completed", HIGHER),
    "completion_s": ("completion time", LOWER),
    "completion_bound_s": ("bound on completion time", NEITHER),
    "throughput_bps": ("throughput", HIGHER),
    "delivered_bits": ("delivered traffic", HIGHER),
    "offered_bits": ("offered traffic", NEITHER),
    "dropped_bits": ("dropped traffic", LOWER),
    "backlog_bits": ("backlog", LOWER),
    "fairness": ("fairness", HIGHER),
    "availability": ("availability", HIGHER),
    "min_rate_bps": ("least rate of those who can be served", NEITHER),  # who can depends on the policy
    "handovers": ("handovers", LOWER),
    "policy_cpu_s": ("policy's CPU time", LOWER),
    **{
        f"{wait}_{statistic}_s": (f"{adjective} {noun}", LOWER)
        for wait, noun in (("delay", "delay"), ("transfer", "transfer time"))
        for statistic, adjective in (
            ("mean", "mean"),
            ("p50", "median"),
            ("p95", "95th-percentile"),
            ("p99", "99th-percentile"),
        )
    },
}
# The kinds' own figures whose names do not read as words.
_WORDS = {
    "satellite_bps": "traffic by satellite",
    "weakest_link_bps": "rate of the weakest link",
    "over_leakage_share": "share of time over the leakage limit",
    "under_floor_share": "share of terminals under their floor",
}
# Of a kind's own figures, the endings of those of which more is better, and the beginnings of the opposite.
_GAINS = ("rate_bps", "link_bps", "_bps_per_hz", "efficiency", "sinr_db", "_served")
_LOSSES = ("over_", "under_", "unserved_", "worst_leakage_")
_BATCH = ("completed", "completion_s", "completion_bound_s")
_HEADLINE = (
    *_BATCH,
    *("throughput_bps", "delay_mean_s", "delay_p95_s", "transfer_p50_s", "transfer_p95_s", "dropped_bits"),
    *("fairness", "availability", "routed_share", "weakest_link_bps", "spectral_efficiency"),
    *("terminals_served", "over_leakage_share", "worst_leakage_excess_db", "under_floor_share"),
    *("unserved_users", "satellite_share", "retunes", "handovers", "policy_cpu_s"),
)
_HEADLINE_OF_SWEEP = (*_BATCH, "throughput_bps", "delay_mean_s")
_BOOKKEEPING = ("slots", "files_offered", "files_delivered", "satellites_dropped", "run_wall_s")


class Metric(NamedTuple):
    name: str
    words: str
    unit: str
    better: int

    @property
    def label(self) -> str:
        return self.words[:1].upper() + self.words[1:]


def describe(name: str) -> Metric:
    """Any column or scenario key: its unit is read from its name."""
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    guess = LOWER if name.startswith(_LOSSES) else HIGHER if name.endswith(_GAINS) else NEITHER
    words, better = _KNOWN.get(name, (_WORDS.get(name) or in_words(name.removesuffix(ending)), guess))
    return Metric(
        name, words, "bit/s/Hz" if name == "spectral_efficiency" else _UNITS.get(ending, ""), better
    )


def in_words(name: str) -> str:
    return " ".join(_CAPITALS.get(word, word) for word in name.split("_"))


def headline_metrics(defined: Collection[str], is_swept: bool) -> list[str]:
    # A batch that is through is fair by definition, and its length is the policy's.
    hidden = ("fairness", "availability") if "completed" in defined else ()
    headline = _HEADLINE_OF_SWEEP if is_swept else _HEADLINE
    return [name for name in headline if name in defined and name not in hidden]


def is_the_kinds_own(name: str) -> bool:
    return name not in _KNOWN and name not in _BOOKKEEPING and not name.startswith(("uptime_", "policy_"))
