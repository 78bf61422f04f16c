"""Where units are after moves, and the parcels, costs and figures that follow."""
