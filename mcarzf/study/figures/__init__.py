"""What a study says of its figures. Matplotlib is imported only to check maths, or to look up a colour's name."""
