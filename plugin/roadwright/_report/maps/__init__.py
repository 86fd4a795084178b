"""Maps of a result. Matplotlib draws the lines; the page lays words and keys over them."""
