"""The models in Pyomo. Each has a variable `grant[pair]` and maximises `objective`."""
