"""The back ends, which solve each iteration's KKT system behind one interface."""
