"""Steps and checks that the tests of one kind of call share."""
