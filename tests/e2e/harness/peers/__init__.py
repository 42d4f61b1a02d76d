"""Other servers and load, as the tests play them."""
