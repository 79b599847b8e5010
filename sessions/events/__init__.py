"""An event as its audience meets it: what is on, and moving from talk to talk."""
