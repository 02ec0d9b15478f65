"""What an array radiates: the elements, the field, the Gram matrix and phase retrieval."""
