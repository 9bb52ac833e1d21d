"""One module for each kind of cone. The loop reaches them only through the table of operations in span.pxd."""
