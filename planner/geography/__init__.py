"""Countries, postal codes and distances. Nothing here uses the network."""
