"""Recipes: the data behind a graph, and how it is read, checked, written and drawn."""
