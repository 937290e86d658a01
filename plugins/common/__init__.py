"""Mathematics and base classes that models of several families share."""
