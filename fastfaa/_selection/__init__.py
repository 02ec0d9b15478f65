"""Choosing ports among the candidates: the scores, OMP and blocks."""
