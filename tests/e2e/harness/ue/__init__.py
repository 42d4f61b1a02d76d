"""mcptt-ue under test, and its peers."""
