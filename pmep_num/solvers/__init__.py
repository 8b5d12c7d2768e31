"""The public calls: each takes its arguments, runs the engine and gives its warnings."""
