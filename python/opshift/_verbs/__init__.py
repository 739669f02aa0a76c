"""What a user asks for: shift, solve and evaluate."""
