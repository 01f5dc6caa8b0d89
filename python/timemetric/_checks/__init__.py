"""Check what users pass, and say what is wrong with it."""
