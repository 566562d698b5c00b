"""Times: from what a table says to equal intervals in UTC."""
