"""Two pages for the browser: the console of a live run, and the scenario editor."""
