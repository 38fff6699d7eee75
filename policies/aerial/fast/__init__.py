"""Our own policy: a compiled search for each objective."""
