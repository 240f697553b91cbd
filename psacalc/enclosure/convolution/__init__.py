"""Arithmetic on the distributions of a formula's independent parts (Williamson and Downs, 1990)."""
