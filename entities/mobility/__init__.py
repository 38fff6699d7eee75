"""How ships, terminals and users move."""
