"""The methods. Each is a source of candidates."""
