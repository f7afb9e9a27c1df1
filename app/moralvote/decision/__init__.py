"""Step IV: deciding, ranking and explaining. Knows no HTTP."""
