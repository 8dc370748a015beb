"""One module for each format: bytes in; rows, a table or an array out."""
