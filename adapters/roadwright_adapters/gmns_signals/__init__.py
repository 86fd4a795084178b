"""GMNS signal plans: phases in rings and barriers, to and from signal groups."""
