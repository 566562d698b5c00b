"""Tables: finding them in a file, and reading their numbers and units."""
