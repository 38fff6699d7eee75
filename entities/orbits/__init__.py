"""The geometry service that all kinds share: where satellites are, and which ones a site sees."""
