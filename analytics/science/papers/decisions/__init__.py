"""Valeriani, Poli and Cinel's study of votes that are weighted by confidence."""
