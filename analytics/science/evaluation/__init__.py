"""How well the product's own methods work: the published accuracy, and the planner."""
