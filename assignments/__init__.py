"""The graded assignments, and the tools that hand them out and mark them."""
