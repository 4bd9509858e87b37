"""What a study says of its tables: their keys, and the checks of those."""
