"""How an optimum moves with the data: ranges, prices and derivatives."""
