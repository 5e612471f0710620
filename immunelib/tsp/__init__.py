"""A travelling salesman instance, its distances, and every reader of users' files."""
