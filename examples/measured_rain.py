"""How available is each site of a real microwave network in measured rain, with and without satellite backup?

python examples/measured_rain.py LINKS RAIN GAUGES

LINKS is a link table, RAIN has a column of mm/h for each gauge, and GAUGES gives their positions. The OpenMRG
data set of Gothenburg (Andersson et al. 2022, doi:10.5281/zenodo.6673750) has all three. It gives no powers,
gains, heights or core sites, so the answer rests on the assumptions that the run prints.
"""

import argparse
from datetime import datetime

import simcore

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
for name in ("links", "rain", "gauges"):
    parser.add_argument(name)
parser.add_argument("--slot-s", type=float, default=60, help="how often the rain is sampled")
parser.add_argument("--dish-share", type=float, default=0.3, help="share of the sites with a dish")
parser.add_argument("--csv", help="a file for the table of every site")
arguments = parser.parse_args()

rain = simcore.check(arguments.rain)
first, last = (datetime.fromisoformat(rain[key]) for key in ("first_time", "last_time"))
duration_s = ((last - first).total_seconds() + rain["step_s"]) // arguments.slot_s * arguments.slot_s
scenario = {
    "policies": ["fixed"],
    "time": {"start": first, "slot_s": arguments.slot_s, "epoch_s": duration_s, "duration_s": duration_s},
    "orbits": {"geo_longitudes_deg": [13, 133, -107], "min_elevation_deg": 5},
    "network": {"kind": "backhaul", "links_file": arguments.links, "min_sinr_db": 3, "max_bps_per_hz": 10},
    "traffic": {"model": "constant", "rate_bps": 20e6, "buffer_bits": 20e6 * arguments.slot_s},
    "weather": {
        "model": "gauges",
        "rain_file": arguments.rain,
        "rain_unit": "mm_per_h",
        "gauges_file": arguments.gauges,
    },
    "record": {"every_slots": 0, "events": False, "frames": 0},
}
results = simcore.run(scenario, sweep={"network.dish_share": [0, arguments.dish_share]}, workers=1)

sites = results.queues().pivot(index="name", columns="point", values="availability")
sites = sites.set_axis(["without_backup", "with_backup"], axis=1).rename_axis("site")
sites = sites.sort_values(["without_backup", "with_backup"])
print(f"Availability over {duration_s / 3600:g} hours, worst site first\n")
print(sites.to_string(float_format="{:.3%}".format), end="\n\n")
for case, availability in sites.items():
    print(
        f"{case}: mean {availability.mean():.4%}, worst {availability.min():.3%}, "
        f"{(availability < 1).sum()} of {len(sites)} sites cut off at some time"
    )
if arguments.csv:
    results.to_csv(arguments.csv, sites.reset_index())
