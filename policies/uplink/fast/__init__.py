"""`fast`: prices on satellite bandwidth, and a local search over sub-channels and powers."""
