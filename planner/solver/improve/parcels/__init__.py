"""Search over which parcels each order sends, with a flow per SKU placing the units. Suits large baskets."""
