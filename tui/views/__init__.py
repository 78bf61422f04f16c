"""Plan data in, lines of styled text out. Nothing here is a widget, and nothing parses markup."""
