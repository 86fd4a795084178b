"""Signal plans as an engineer reads them. The diagrams are plain SVG: a city has hundreds."""
