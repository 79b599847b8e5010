"""Meeting codes, and the guests who come in by them."""
