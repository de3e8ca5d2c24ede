"""How the uncertain inputs bear on the choice of strategy."""
