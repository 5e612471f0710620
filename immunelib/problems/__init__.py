"""Search spaces, benchmark functions and binary coding."""
