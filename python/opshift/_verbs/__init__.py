"""What a user asks for: shift, solve, estimate and evaluate."""
