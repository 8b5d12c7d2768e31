"""The scaled problem in any arithmetic, with its bounds, options and memory."""
