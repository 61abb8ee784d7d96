"""Tasks that fit the small weights of the detectors and of the decision. They need no PyTorch."""
