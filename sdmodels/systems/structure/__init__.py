"""The structure function of a system: fault trees, networks, their BDD, and minimal cut sets."""
