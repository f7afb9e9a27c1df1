"""The three ways from answers to a summary model. Each module has `fit` and `fit_parts`."""
