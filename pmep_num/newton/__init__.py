"""From candidates to solutions, to the digits wanted."""
