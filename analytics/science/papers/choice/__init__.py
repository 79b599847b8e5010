"""The study of choice rounds, which compares the papers' fusion rules and ERP indicators."""
