"""The models in OR-Tools CP-SAT. Each is a `GrantModel`."""
