"""The paper's figures: each function draws one, from its table alone."""
