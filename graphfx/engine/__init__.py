"""The engine: plans passes over a recording and moves blocks through the nodes of each."""
