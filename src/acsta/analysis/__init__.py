"""Questions asked of inputs and results."""
