"""The one reader of delimited text, for layouts, patterns and coupling laws."""
