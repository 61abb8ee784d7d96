"""Recipes and trained models that ship with graphfx."""
