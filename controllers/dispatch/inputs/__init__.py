"""What a plan rests on: limits, costs and the state that is expected."""
