"""How closely a live group follows the speaker. `analytics.science.speech` has the mathematics."""
