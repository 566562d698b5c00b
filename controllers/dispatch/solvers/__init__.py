"""The methods that solve a compiled problem."""
