"""Finding the code of a policy, and taking it to a worker."""
