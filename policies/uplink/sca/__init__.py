"""`sca`: the successive convex approximation of Nguyen-Kha et al. (2023)."""
