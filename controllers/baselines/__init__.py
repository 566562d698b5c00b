"""The rules that the optimising controllers are held against."""
