"""From candidates to confirmed points, with the digits wanted."""
