"""Tables of links, sites, tracks, series, outages and terrain, however they were saved."""
