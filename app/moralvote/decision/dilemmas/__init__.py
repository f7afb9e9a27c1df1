"""Dilemmas: alternatives given by their features, as on /decide, /rank and /explain."""
