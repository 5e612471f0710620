"""What is optimised: search spaces, benchmark functions, binary coding and the travelling salesman."""
