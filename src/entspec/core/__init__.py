"""The nouns of the physics: a space, an operator, states, and an initial state."""
