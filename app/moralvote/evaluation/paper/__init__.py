"""The experiments of the paper's section 6 and appendix."""
