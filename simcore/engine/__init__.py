"""One run of one policy: the clocks, failures, measurements and the referee."""
