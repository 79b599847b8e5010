"""What leaves the server: webhooks, spreadsheet links, and the gauge inside meeting software."""
