"""Tables of demand over time, among them traffic counts as agencies publish them."""
