"""Methods that learn about a model from data."""
