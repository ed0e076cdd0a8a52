"""A planner that steers AV users towards the best altruistic equilibrium."""
