"""Write reports as HTML, JSON and CSV."""
