"""The heat network as a plan sees it: its size, its directions and its transport."""
