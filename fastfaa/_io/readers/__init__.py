"""Reading the files that users bring: layouts, element patterns, coupling laws and networks."""
