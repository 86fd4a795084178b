"""What the plugin puts on the map."""
