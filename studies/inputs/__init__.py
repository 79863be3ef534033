"""Reading what users bring: scenarios, tables of designs and traces."""
