"""What kind of series a load is: its phase space, its nonlinearity and its components."""
