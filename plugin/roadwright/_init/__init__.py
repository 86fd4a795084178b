"""`roadwright init`: from a network to a first study."""
