"""The published accuracy of following a speaker, measured on real listeners."""
