"""`flightsw solve`: where photographs point, and the angles of what else is in them."""
