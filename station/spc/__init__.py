"""Control charts and capability: numbers in, frozen results out."""
